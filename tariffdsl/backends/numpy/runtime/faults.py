"""Errors as values.

Array code evaluates both branches of an `if`, so a formula cannot raise: the branch may be unused.
A value that cannot be calculated is a NaN whose spare bits say why. Arithmetic passes it on, an unused
branch drops it, and one that reaches a result becomes an error for that contract.
"""

import math
import struct
import threading
from typing import Any, TypeAlias

import numpy as np

# A float64 array with one entry per contract, or anything that broadcasts to one.
Real: TypeAlias = Any

_QUIET_NAN = 0x7FF8 << 48
_DETAIL_BITS = 39
_LONG_COLUMN = 1000
_MOST_MESSAGES = (1 << 12) - 1
_TOO_LARGE = "a number is too large to calculate with; check the formulas and inputs"
_UNNAMED = "there are too many kinds of error to name this one; 'tariffdsl explain' shows it"
_messages = {_TOO_LARGE: 0, _UNNAMED: 1}
_messages_lock = threading.Lock()


def fail(message: str, detail: Real = 0.0) -> Real:
    """The value that stands for an error. `{}` in the message stands for `detail`."""
    with _messages_lock:
        code = _messages.setdefault(message, len(_messages))
    tag = _QUIET_NAN | (code if code <= _MOST_MESSAGES else 1) << _DETAIL_BITS
    if type(detail) is not np.ndarray:
        bits = struct.unpack("=Q", struct.pack("=d", detail))[0] >> 64 - _DETAIL_BITS | tag
        return np.float64(detail if math.isnan(detail) else struct.unpack("=d", struct.pack("=Q", bits))[0])
    detail = detail.astype(np.float64, copy=False)
    tagged = np.asarray(detail.view(np.uint64) >> np.uint64(64 - _DETAIL_BITS) | np.uint64(tag)).view(
        np.float64
    )
    return np.where(np.isnan(detail), detail, tagged)


def fault_message(value: float) -> str:
    bits = int(np.float64(value).view(np.uint64))
    detail = np.uint64(bits % (1 << _DETAIL_BITS) << (64 - _DETAIL_BITS)).view(np.float64)
    code, messages = bits >> _DETAIL_BITS & _MOST_MESSAGES, list(_messages)
    # The spare bits hold a whole number of eight digits exactly, and any other number to seven.
    shown = f"{detail:.0f}" if abs(detail) < 1e8 and detail % 1 == 0 else f"{detail:.7g}"
    return messages[code if code < len(messages) else 0].replace("{}", shown, 1)


def holds_everywhere(condition: Real) -> bool:
    if type(condition) is not np.ndarray:
        return condition is np.True_ or bool(condition == 1)
    return condition.dtype.kind == "b" and bool(np.count_nonzero(condition) == condition.size)


def where(condition: Real, then: Real, otherwise: Real) -> Real:
    """`if … then … else`. A condition is boolean, or 1, 0 and NaN if it rests on a fault."""
    if type(condition) is not np.ndarray:
        return then if condition == 1 else otherwise if condition == 0 else condition
    if condition.dtype.kind != "b":
        return np.where(np.isnan(condition), condition, np.where(condition, then, otherwise))
    if condition.size > _LONG_COLUMN and np.result_type(then, otherwise) == np.float64:
        # Switching the bits is several times as fast as np.where, which branches on every contract.
        bits = np.asarray(then, dtype=np.float64).view(np.int64)
        if type(otherwise) is float and otherwise == 0:
            return (bits * condition).view(np.float64)
        others = np.asarray(otherwise, dtype=np.float64).view(np.int64)
        bits = (bits ^ others) * condition
        bits ^= others
        return bits.view(np.float64)
    return np.where(condition, then, otherwise)


def require(value: Real, condition: Real, message: str, detail: Real = 0.0) -> Real:
    return value if holds_everywhere(condition) else where(condition, value, fail(message, detail))


def with_faults_of(result: Real, *operands: Real) -> Real:
    """For operations that would turn a NaN into a number, or lose its reason."""
    for operand in operands:
        if type(operand) is not np.ndarray and not math.isnan(operand):
            continue
        if np.count_nonzero(faulty := np.isnan(operand)):
            result = np.where(faulty, operand, result)
    return result
