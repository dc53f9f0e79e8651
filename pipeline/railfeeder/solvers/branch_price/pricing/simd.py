"""The vector instruction that fills the table of completion bounds.

The table's rows are too short for numba's auto-vectoriser, whose loops would spend most of their time on checks and on
the remainder.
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


def _generate_llvm(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    target, target_start, source, source_start, added = arguments
    vector, shuffle_mask = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(32), LANES)

    def vector_address(array: Any, start: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, array).data
        return builder.bitcast(builder.gep(data, [start]), vector.as_pointer())

    in_first_lane = builder.insert_element(vector(ir.Undefined), added, ir.IntType(32)(0))
    in_all_lanes = builder.shuffle_vector(in_first_lane, in_first_lane, shuffle_mask([0] * LANES))
    target_address = vector_address(target, target_start)
    old = builder.load(target_address, align=4)
    new = builder.fadd(builder.load(vector_address(source, source_start), align=4), in_all_lanes)
    # A comparison and a selection would become a masked store, which takes many times as long on some processors.
    minimum = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(vector, [vector] * 2), f"llvm.minnum.v{LANES}f32"
    )
    builder.store(builder.call(minimum, [old, new], fastmath=("nnan",)), target_address, align=4)
    return context.get_dummy_value()


def _signature(_context: Any, target: Any, target_start: Any, source: Any, source_start: Any, added: Any) -> Any:
    flat = types.float32[::1]
    return types.void(flat, types.int64, flat, types.int64, types.float32), _generate_llvm


@compiled_as(intrinsic(_signature))
def relax_lanes(target: Array, target_start: int, source: Array, source_start: int, added: float) -> None:
    """Set `LANES` entries of `target` to `min(target, source + added)`. Both arrays are flat and float32."""
    lanes = target[target_start : target_start + LANES]
    np.minimum(lanes, source[source_start : source_start + LANES] + np.float32(added), out=lanes)
