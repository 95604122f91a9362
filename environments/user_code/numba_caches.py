"""A patch that makes Numba's cache notice an edit to whatever a user's function calls or reads.

Numba looks at the function's own file alone. After an edit to a helper, `@njit(cache=True)` would
run the old machine code, and we would store its runs under the new code's key.
"""

from typing import Any

from numba.core.caching import Cache

from environments.kernels.caching import WITH_KERNELS, packed_types
from environments.own_code import identity
from environments.user_code.fingerprints import fingerprint, is_users

_numbas_key = Cache._index_key


def _key_with_fingerprint(cache: Cache, signature: Any, codegen: object) -> tuple[object, ...]:
    """Add to Numba's key the user's code in the function, and in the scorers of its arguments."""
    key = _numbas_key(cache, signature, codegen)
    users = list(filter(is_users, [cache._py_func, *packed_types(signature)]))
    return (*key, fingerprint(users).digest, identity(WITH_KERNELS)) if users else key


Cache._index_key = _key_with_fingerprint
