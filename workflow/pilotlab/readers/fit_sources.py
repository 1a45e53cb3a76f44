"""Find a trained part's `fit` in a Python file, and the code of that file which it can run."""

import ast

from pilotlab.readers.signatures import trained_arguments

_LOOKING_UP_NAMES = {"globals", "eval", "exec", "vars"}


def _fits_in(node: ast.AST) -> list[str]:
    return [ast.unparse(pair[0]) for pair in map(trained_arguments, ast.walk(node)) if pair]


def _names_in(node: ast.AST) -> set[str]:
    return {each.id for each in ast.walk(node) if isinstance(each, ast.Name)}


def fit_of(tree: ast.Module, part: str) -> str:
    """Return it as it is written. The part may also be made from a trained one."""
    for node in reversed(tree.body):
        if isinstance(node, ast.Assign | ast.AnnAssign) and node.value:
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            if part in map(ast.unparse, targets):
                earlier = ast.Module(tree.body[: tree.body.index(node)], [])
                inner = (fit_of(earlier, name) for name in sorted(_names_in(node.value)))
                return next(filter(None, (*_fits_in(node.value), *inner)), "")
    return ""


def source_of_fit(tree: ast.Module, fit: str) -> str:
    """Return the file without its comments, and without the functions that the fit cannot reach."""
    optional = {
        node: node.name
        for node in tree.body
        if isinstance(node, ast.FunctionDef)
        and all(ast.unparse(d).endswith("batched") for d in node.decorator_list)
    }
    kept = {node for node in tree.body if node not in optional and not _is_a_trained_part(node)}
    while True:
        named = _names_in(ast.parse(fit)).union(*map(_names_in, kept))
        if named & _LOOKING_UP_NAMES:
            return ast.unparse(tree)
        if not (reached := {node for node, name in optional.items() if name in named} - kept):
            return "\n".join(ast.unparse(node) for node in tree.body if node in kept)
        kept |= reached


def _is_a_trained_part(node: ast.stmt) -> bool:
    return isinstance(node, ast.Assign | ast.AnnAssign) and bool(_fits_in(node))
