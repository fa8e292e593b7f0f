"""The loop form as text, for those who work on the compiler."""

from collections.abc import Iterator

from tariffdsl.loops import form as f
from tariffdsl.model import nodes as n
from tariffdsl.model.nodes import Node

_INDENT = "  "


def printed(program: f.Program) -> str:
    return "\n".join(_Printer(program).lines()) + "\n"


class _Printer:
    def __init__(self, program: f.Program) -> None:
        self._program = program
        self._names = {argument.source.key: argument.source.name for argument in program.arguments}
        for key, function in program.functions.items():
            is_taken = function.name in self._names.values()
            self._names[key] = f"{function.name}'{len(self._names)}" if is_taken else function.name

    def lines(self) -> Iterator[str]:
        for argument in self._program.arguments:
            yield f"input {argument.source.name}: {argument.source.kind}"
            for word in ("default", "low", "high"):
                if block := getattr(argument, word):
                    yield from _indented(self._headed(word, block))
        for condition, message in self._program.requirements:
            yield from self._headed(f"require {message!r}", condition)
        yield from self._headed("horizon", self._program.horizon)
        for function in self._program.functions.values():
            parameters = ", ".join(map(self._text, function.parameters))
            heading = f"function {self._names[function.key]}({parameters}) -> {function.type.value}"
            yield from ("", *self._headed(" ".join([heading, *self._sharing(function)]), function.body))

    def _sharing(self, function: f.Function) -> Iterator[str]:
        if shape := function.shape:
            keys = ", ".join(self._names[key] for key in (*shape.keys, *shape.levels))
            yield f"{'commuted' if shape.commuted else 'tabulated'} by ({keys})"
            if shape.per:
                yield f"per {self._names[shape.per]}^{shape.power}"
        if recurrence := function.recurrence:
            members = ", ".join(self._names[key] for key in recurrence.members)
            yield f"stored {'forward' if recurrence.forward else 'backward'} with ({members})"

    def _headed(self, heading: str, block: f.Block) -> Iterator[str]:
        if not block.statements and not heading.startswith("function"):
            yield f"{heading}: {self._text(block.result)}"
            return
        yield f"{heading}:"
        for statement in block.statements:
            yield from _indented(self._statement(statement))
        yield f"{_INDENT}give {self._text(block.result)}"

    def _statement(self, statement: f.Statement) -> Iterator[str]:
        text, target = self._text, f"{self._text(statement.target)}: {statement.target.type.value} ="
        match statement:
            case f.Let(_, value):
                yield f"{target} {text(value)}"
            case f.Branch(_, arms, otherwise):
                yield f"{target} branch"
                for condition, block in arms:
                    yield from _indented(self._headed(f"if {text(condition)}", block))
                yield from _indented(self._headed("else", otherwise))
            case f.Sweep(_, first, last, _, _, at):
                yield f"{target} sweep {text(first)}..{text(last)}" + (f" at {text(at)}" if at else "")
            case f.Fold(_, operation, first, last):
                yield f"{target} {operation} {text(first)}..{text(last)}"
            case f.Count():
                yield f"{target} count"
            case f.Search(_, _, low, high, step):
                yield f"{target} search {text(low)}..{text(high)} from steps of {float(step):g}"
        for name, body in f.bodies_of(statement).items():
            yield from _indented(self._headed(f"{name}({text(body.counter)})", body.block))

    def _text(self, node: Node) -> str:
        text = self._text
        match node:
            case n.Const(value):
                return f"{float(value):.15g}"
            case n.Label(name):
                return name
            case n.Var(name):
                return name if isinstance(node, f.Local) else node.stem
            case n.Ref(name, arguments):
                return self._names[name] + (f"({', '.join(map(text, arguments))})" if arguments else "")
            case n.Op(operator, (left, right)) if operator not in ("min", "max", "round"):
                return f"({text(left)} {operator} {text(right)})"
            case f.Row(rows, at):
                return f"{text(rows)}[{text(at)}]"
            case n.Cases(conditions, values, otherwise):
                arms = (f"if {text(c)} then {text(v)} else " for c, v in zip(conditions, values, strict=True))
                return f"({''.join(arms)}{text(otherwise)})"
            case n.Lookup(table, key):
                return f"lookup({table.name!r}, {text(key)})"
            case n.Op(operator, operands):
                return f"{operator}({', '.join(map(text, operands))})"
        words = [repr(part) for part in node.contents if part and isinstance(part, str)]
        return f"{type(node).__name__.lower()}({', '.join([*map(text, node.children), *words])})"


def _indented(lines: Iterator[str]) -> Iterator[str]:
    return (_INDENT + line for line in lines)
