"""The one vector instruction that the table of completion bounds is filled with.

Its rows are too short for numba's own vectoriser, which spends most of them on checks and on the remainder.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from railfeeder.common.jit import compiled_as
from railfeeder.solvers.arrays import Array

LANES = 16


def _generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    vector, order = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(32), LANES)

    def address(which: int) -> Any:
        data = context.make_array(signature.args[which])(context, builder, arguments[which]).data
        return builder.bitcast(builder.gep(data, [arguments[which + 1]]), vector.as_pointer())

    first = builder.insert_element(vector(ir.Undefined), arguments[4], ir.IntType(32)(0))
    added, target = builder.shuffle_vector(first, first, order([0] * LANES)), address(0)
    old, new = builder.load(target, align=4), builder.fadd(builder.load(address(2), align=4), added)
    # A comparison and a selection would become a masked store, which takes many times as long on some processors.
    least = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(vector, [vector] * 2), f"llvm.minnum.v{LANES}f32"
    )
    builder.store(builder.call(least, [old, new], fastmath=("nnan",)), target, align=4)
    return context.get_dummy_value()


def _typed(_context: Any, target: Any, at: Any, source: Any, start: Any, added: Any) -> Any:
    flat = types.float32[::1]
    return types.void(flat, types.int64, flat, types.int64, types.float32), _generate


@compiled_as(intrinsic(_typed))
def relax_lanes(target: Array, at: int, source: Array, start: int, added: float) -> None:
    """Lower `LANES` entries of a flat float32 array to those of another, plus a constant."""
    own = target[at : at + LANES]
    np.minimum(own, source[start : start + LANES] + np.float32(added), out=own)
