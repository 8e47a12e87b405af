"""Arithmetic on LANES doubles at once. It runs while numba compiles, and emits vector code.

A lane never reads another, and one instruction serves them all, so a window's result is the same
to the last bit in any lane and any company. LLVM splits the vectors to fit the processor.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba import njit
from numba.core import cgutils

from tailcheck.numerics.compiling import cached_njit

LANES = 4
DOUBLES, INTEGERS = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(64), LANES)

compiled = cached_njit(nogil=True, error_model="numpy", fastmath={"contract"})
# Called from compiled code only, and cached with it. Wrappers for Python are slow to compile.
internal = njit(  # type: ignore[call-overload]
    error_model="numpy", fastmath={"contract"}, no_cpython_wrapper=True, no_cfunc_wrapper=True
)


def _operator(name: str, reflected: bool = False) -> Callable[["Lanes", "Lanes | float"], "Lanes"]:
    def apply(self: "Lanes", other: "Lanes | float") -> "Lanes":
        pair = (self.value, self._operand(other))[:: -1 if reflected else 1]
        return Lanes(self.builder, getattr(self.builder, name)(*pair, flags=["contract"]))

    return apply


@dataclass(frozen=True)
class Lanes:
    builder: Any
    value: Any

    __add__, __radd__ = _operator("fadd"), _operator("fadd", reflected=True)
    __sub__, __rsub__ = _operator("fsub"), _operator("fsub", reflected=True)
    __mul__, __rmul__ = _operator("fmul"), _operator("fmul", reflected=True)
    __truediv__, __rtruediv__ = _operator("fdiv"), _operator("fdiv", reflected=True)

    def _operand(self, other: "Lanes | float") -> Any:
        return other.value if isinstance(other, Lanes) else DOUBLES([float(other)] * LANES)

    def if_positive(self, then: "Lanes | float", otherwise: "Lanes | float") -> "Lanes":
        positive = self.builder.fcmp_ordered(">", self.value, self._operand(0.0))
        chosen = self.builder.select(positive, self._operand(then), self._operand(otherwise))
        return Lanes(self.builder, chosen)

    def sqrt(self) -> "Lanes":
        root = cgutils.get_or_insert_function(
            self.builder.module, ir.FunctionType(DOUBLES, [DOUBLES]), f"llvm.sqrt.v{LANES}f64"
        )
        return Lanes(self.builder, self.builder.call(root, [self.value]))

    def split(self) -> tuple["Lanes", "Lanes"]:
        """A positive number's mantissa and exponent; the mantissa of infinity is NaN."""
        builder, bits = self.builder, self.builder.bitcast(self.value, INTEGERS)
        fraction = builder.and_(bits, INTEGERS([2**52 - 1] * LANES))
        mantissa = builder.bitcast(builder.or_(fraction, INTEGERS([1023 << 52] * LANES)), DOUBLES)
        exponent = builder.sitofp(builder.lshr(bits, INTEGERS([52] * LANES)), DOUBLES)
        return Lanes(builder, mantissa) + 0.0 * self, Lanes(builder, exponent) - 1023.0


@dataclass(frozen=True)
class Rows:
    """Memory that holds rows of LANES doubles."""

    builder: Any
    pointer: Any

    def _address(self, row: Any) -> Any:
        first = self.builder.bitcast(self.pointer, DOUBLES.as_pointer())
        return self.builder.gep(first, [cgutils.intp_t(row) if isinstance(row, int) else row])

    def __getitem__(self, row: Any) -> Lanes:
        return Lanes(self.builder, self.builder.load(self._address(row), align=8))

    def __setitem__(self, row: int, value: Lanes | float) -> None:
        self.builder.store(Lanes(self.builder, None)._operand(value), self._address(row), align=8)


class Variables:
    """Named values that last from one turn of a loop to the next. Each starts at zero."""

    def __init__(self, builder: Any) -> None:
        self._builder, self._start = builder, builder.block
        # Ending the block here leaves a place before the loops for each variable's first zero.
        rest = builder.append_basic_block()
        builder.branch(rest)
        builder.position_at_end(rest)
        self._slots: dict[object, Rows] = {}

    def _slot(self, name: object) -> Rows:
        if name not in self._slots:
            with self._builder.goto_entry_block():
                pointer = self._builder.alloca(DOUBLES)
            with self._builder.goto_block(self._start):
                self._builder.store(DOUBLES([0.0] * LANES), pointer)
            self._slots[name] = Rows(self._builder, pointer)
        return self._slots[name]

    def __getitem__(self, name: object) -> Lanes:
        return self._slot(name)[0]

    def __setitem__(self, name: object, value: Lanes | float) -> None:
        self._slot(name)[0] = value
