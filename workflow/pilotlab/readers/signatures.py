"""Find the functions of a Python file and their parameters, without running the file."""

import ast
from collections.abc import Mapping

from pilotlab.model.training import ITS_MODEL

Parameters = dict[str, bool]  # in order, each with whether it is required


def _declared(arguments: ast.arguments) -> Parameters:
    positional = [argument.arg for argument in arguments.posonlyargs + arguments.args]
    required = len(positional) - len(arguments.defaults)
    keywords = zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True)
    return {name: number < required for number, name in enumerate(positional)} | {
        argument.arg: default is None for argument, default in keywords
    }


def _after(count: int, parameters: Parameters) -> Parameters:
    return dict(list(parameters.items())[count:])


def trained_arguments(node: ast.AST) -> list[ast.expr] | None:
    """Return the fit and the part, if this is a call of `pilotlab.trained`."""
    match node:
        case ast.Call(ast.Name("trained") | ast.Attribute(_, "trained"), positional, keywords):
            given = [*positional, *(k.value for k in sorted(keywords, key=lambda k: str(k.arg)))]
            return given if len(given) == 2 else None
    return None


def _of_value(
    value: ast.expr, functions: Mapping[str, Parameters | None], classes: Mapping[str, Parameters]
) -> Parameters | None:
    """Return the parameters of what an expression gives, or None if only running it would tell."""
    match value:
        case ast.Lambda(declared):
            return _declared(declared)
        case ast.Name(name):
            return functions.get(name)
        case ast.Call() if arguments := trained_arguments(value):
            parameters = _of_value(arguments[1], functions, classes)
            if parameters and functions.get(ast.unparse(arguments[0])) is not None:
                return {ITS_MODEL: True} | _after(1, parameters)
        case ast.Call(ast.Name(name)) if name in classes:
            return classes[name]
        case ast.Call(ast.Attribute(module, "eval" | "to" | "float" | "double" | "cpu")):
            return _of_value(module, functions, classes)
        case ast.Call(
            ast.Name("partial" | "batched") | ast.Attribute(_, "partial" | "batched"),
            [inner, *positional],
            keywords,
        ):
            bound, parameters = {k.arg for k in keywords}, _of_value(inner, functions, classes)
            is_unpacked = None in bound or any(isinstance(p, ast.Starred) for p in positional)
            if parameters is not None and not is_unpacked:
                return {
                    k: v for k, v in _after(len(positional), parameters).items() if k not in bound
                }
    return None


def _names_handed_on(value: ast.expr) -> set[str]:
    calls = (node for node in ast.walk(value) if isinstance(node, ast.Call))
    return {given.id for call in calls for given in call.args if isinstance(given, ast.Name)}


def functions_of(tree: ast.Module) -> dict[str, Parameters | None]:
    """Return each callable by name: a def, a lambda, a partial, or an object of the file's class.

    One that is made from a function in another way has None for its parameters. The fit of a
    trained part may have no name, and then goes by its expression.
    """
    functions: dict[str, Parameters | None] = {}
    classes: dict[str, Parameters] = {}
    for node in tree.body:
        match node:
            case ast.FunctionDef(name, arguments):
                functions[name] = _declared(arguments)
            case ast.ClassDef(name, body=body):
                methods = {m.name: m for m in body if isinstance(m, ast.FunctionDef)}
                if method := methods.get("__call__") or methods.get("forward"):
                    classes[name] = _after(1, _declared(method.args))
            case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(
                ast.Name(name), _, ast.expr() as value
            ):
                for fit, _ in filter(None, map(trained_arguments, ast.walk(value))):
                    functions[ast.unparse(fit)] = _of_value(fit, functions, classes)
                if (parameters := _of_value(value, functions, classes)) is not None:
                    functions[name] = parameters
                elif _names_handed_on(value) & functions.keys():
                    functions.setdefault(name, None)  # f = jit(f) keeps the parameters of f
    return functions
