"""Text eight bytes at a time, for kernels. The caller sees to it that the bytes exist.

These are single machine instructions, because a loop over the bytes takes long to compile wherever it is used. They
are the only users of numba's internals here; `tests/io/rinex/fuzzing.py` fails if those change.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    text = context.make_array(signature.args[0])(context, builder, arguments[0])
    if context.enable_boundscheck:
        for at in (arguments[1], builder.add(arguments[1], arguments[1].type(7))):
            cgutils.do_boundscheck(context, builder, at, text.nitems)
    return builder.bitcast(builder.gep(text.data, [arguments[1]]), context.get_value_type(types.int64).as_pointer())


def _word(_typing: Any, text: Any, at: Any) -> Any:
    """`word(text, at)`: the eight bytes from `at` on, the first lowest."""

    def load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=1)

    return types.int64(text, types.int64), load


def _put_word(_typing: Any, text: Any, at: Any, value: Any) -> Any:
    """`put_word(text, at, value)`: the reverse."""

    def store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=1)
        return context.get_dummy_value()

    return types.none(text, types.int64, types.int64), store


word: Any = intrinsic(_word)
put_word: Any = intrinsic(_put_word)
