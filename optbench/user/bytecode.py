"""What a function's code does, apart from where and how it was written down."""

import dis
from bisect import bisect_left
from collections.abc import Iterator
from inspect import CO_ASYNC_GENERATOR, CO_COROUTINE, CO_GENERATOR, CO_VARARGS, CO_VARKEYWORDS
from types import CodeType

# The compiler adds these to mark lines, or by what else the file or the cell holds.
PADDING = ("NOP", "EXTENDED_ARG", "PUSH_NULL")
FLAGS = CO_VARARGS | CO_VARKEYWORDS | CO_GENERATOR | CO_COROUTINE | CO_ASYNC_GENERATOR
GLOBAL_ACCESS = ("LOAD_GLOBAL", "STORE_GLOBAL", "DELETE_GLOBAL")


def meaning(code: CodeType) -> tuple[object, ...]:
    """Without file names, line numbers, comments and the docstring. Inner code stays as it is."""
    steps = [step for step in dis.get_instructions(code) if step.opname not in PADDING]
    offsets = [step.offset for step in steps]

    def operand(step: dis.Instruction) -> object:
        if step.opcode in dis.hasconst and step.arg is not None:
            return code.co_consts[step.arg]
        if step.opcode in dis.hasjrel or step.opcode in dis.hasjabs:
            return bisect_left(offsets, step.argval)
        return step.argval if step.opcode in dis.hasname else step.arg

    handlers = tuple(
        (*(bisect_left(offsets, at) for at in (entry.start, entry.end, entry.target)), entry.depth)
        for entry in dis.Bytecode(code).exception_entries  # type: ignore[attr-defined]
    )
    return (
        (code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_flags & FLAGS),
        (code.co_varnames, code.co_cellvars, code.co_freevars),
        tuple((step.opname.replace("LOAD_METHOD", "LOAD_ATTR"), operand(step)) for step in steps),
        handlers,
    )


def _with_inner(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_inner(constant)


def global_names(code: CodeType) -> list[str]:
    """LOAD_NAME is how the body of a class inside the function reads one."""
    steps = (step for part in _with_inner(code) for step in dis.get_instructions(part))
    return sorted({step.argval for step in steps if step.opname in (*GLOBAL_ACCESS, "LOAD_NAME")})


def imports(code: CodeType) -> Iterator[str]:
    """The dotted names that its import statements mention. A relative one starts with dots."""
    for part in _with_inner(code):
        steps = [step for step in dis.get_instructions(part) if step.opname not in PADDING]
        for level, names, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                module = "." * level.argval + step.argval
                yield module
                yield from (f"{module}{'.' * bool(step.argval)}{n}" for n in names.argval or ())
