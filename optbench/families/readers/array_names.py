"""What each array of a file means, by the names that the common solvers give their arguments."""

import math
import re
from dataclasses import dataclass, field

import numpy as np

from .stored import OBJECT, Stored, Value, is_empty, is_numeric, shape_of

# Each role and its other names, which are compared without regard to case and underscores.
ROLES = {
    "Q": "hessian hess quadratic",
    "c": "f linear",
    "constant": "r c0 f0 q0 r0 const offset objcon objconst objoffset cfix",
    "G": "aineq ain aub aiq aie ale aleq ainequality",
    "h": "bineq bin bub biq bie ble bleq binequality hu",
    "h_l": "",
    "Aeq": "aequality",
    "beq": "bequality",
    "A": "",
    "b": "",
    "C": "",
    "l": "lba alb bl cl rl blc rowlower",
    "u": "uba bu cu ru buc rowupper",
    "lower": "lb lbx xl xlb xmin blx lowerbound lowerbounds collower",
    "upper": "ub ubx xu xub xmax bux upperbound upperbounds colupper",
    "bounds": "",
    "x0": "xinit initvals",
    "sense": "modelsense objsense osense direction",
    "maximise": "maximize",
    "minimise": "minimize",
    "integers": "intcon integrality integer int intvars binary binaries vtype vartype xtype",
    "Dmat": "",
    "dvec": "",
    "Amat": "",
    "bvec": "",
    "meq": "",
    "factorized": "",
}
_ROLE_OF = {
    name: role
    for role, names in ROLES.items()
    for name in (role.lower().replace("_", ""), *names.split())
}
REMARKS = re.compile(r"name|description|title|comments?|notes?|author|date|source|solver")
# Sizes, a solver's settings and its answers, which people save along with the problem.
_SIZES = re.compile(r"[nm]|n(x|v|c|eq|ineq|vars?|cons?|nz|wsr)|mineq|dim|seed|id|version")
_ASIDES = re.compile(
    r"meta(data)?|opts?|options|settings|tol(erance)?|maxiter|verbose|"
    r"x|[xyzf](opt|star|sol)|sol(ution)?|weights|fval|objval|optimum|res|results?|"
    r"exitflag|status|output|info|iter(s|ations)?|time"
)
# Structs that only group the parts of a problem.
_GROUPS = ("objective", "cost", "constraints", "bounds", "variables", "data", "problem", "qp", "lp")
SENSE = re.compile(r"(min|max)(imi[sz](e|ation)|imum)?", re.IGNORECASE)


@dataclass
class Naming:
    names: dict[str, str] = field(default_factory=dict)  # of the array in each role
    empty: dict[str, str] = field(default_factory=dict)  # the roles that are given as none
    asides: list[str] = field(default_factory=list)
    unknown: list[str] = field(default_factory=list)


def leaf(name: str) -> str:
    return name.rpartition(".")[2]


def folded(name: str) -> str:
    return re.sub(r"[_\s-]", "", name.lower())


def has_meaning(word: str) -> bool:
    return folded(word) in _ROLE_OF or bool(SENSE.fullmatch(word))


def name_arrays(stored: Stored) -> Naming:
    naming, values = Naming(), {}
    for name, value in stored.values.items():
        if not _is_aside(name, value):
            values[name] = value
        elif not (REMARKS.fullmatch(folded(leaf(name))) or is_empty(value)):
            naming.asides.append(name)
    # The struct that holds the objective holds the problem.
    objectives = [
        name
        for name, value in values.items()
        if folded(leaf(name)) != "g" and _role(leaf(name), value, {}) in ("Q", "c", "Dmat")
    ]
    homes = {name.rpartition(".")[0] for name in objectives}
    if len({_without_groups(home) for home in homes}) > 1:
        listed = " and ".join(objectives[:1] + objectives[-1:])
        message = f"{listed} belong to several problems; leave the others out with problem.drop"
        raise stored.error(objectives[-1], message)
    words = {name: _word(name, min(homes, default="")) for name in values}
    company = {word: values[name] for name, word in words.items()}
    for name, value in values.items():
        role = _role(words[name], value, company)
        if role is None and isinstance(value, str) and SENSE.fullmatch(value.strip()):
            role = "sense"
        if is_empty(value):
            naming.empty[role or ""] = name
        elif role is None:
            naming.unknown.append(name)
        elif (other := naming.names.setdefault(role, name)) != name:
            message = f"{other} and {name} are two names for {role}; leave one out with"
            raise stored.error(name, f"{message} problem.drop, or set problem.rename")
    return naming


def _is_aside(name: str, value: Value) -> bool:
    *structs, last = map(folded, name.split("."))
    if _ROLE_OF.get(last) in ("sense", "maximise", "minimise", "integers"):
        return False
    if _size(value) == 1 and (_SIZES.fullmatch(last) or REMARKS.fullmatch(last)):
        return True
    if _ASIDES.fullmatch(last):
        return True
    # `lambda.lower` is quadprog's multiplier, while `x.lower` would be a bound.
    return any(s == "lambda" or (len(s) > 1 and _ASIDES.fullmatch(s)) for s in structs)


def _without_groups(struct: str) -> str:
    return ".".join(part for part in struct.split(".") if folded(part) not in _GROUPS)


def _word(name: str, home: str) -> str:
    """The name to look up. Outside the problem's struct, `ineq.A` is Aineq and never A."""
    struct, _, last = name.rpartition(".")
    struct, home = _without_groups(struct), _without_groups(home)
    if not struct or f"{home}.".startswith(f"{struct}."):
        return last
    return f"{last}_{struct.removeprefix(f'{home}.')}"


def _size(value: Value) -> int:
    return math.prod(shape_of(value))


def _is_table(value: Value) -> bool:
    return sum(size > 1 for size in shape_of(value)) > 1


def _role(word: str, value: Value, company: dict[str, Value]) -> str | None:
    """A single letter means different things to different solvers, so shape and company decide."""
    key = folded(word)
    given = {name: item for name, item in company.items() if name != word and not is_empty(item)}
    others = {folded(name): item for name, item in given.items()}
    is_table, is_single = _is_table(value), _size(value) == 1
    if value is OBJECT:
        return None
    if key in ("g", "a", "c", "b") and _is_goldfarb_idnani(company):
        return {"g": "Dmat", "a": "dvec", "c": "Amat", "b": "bvec"}[key]
    if is_single and word in ("R", "L", "U") and not all(map(str.isupper, company)):
        return None  # as likely a radius or a Lipschitz constant
    if key in ("p", "q"):
        if is_table or not is_numeric(value) or is_empty(value):
            return "Q" if is_table or word.isupper() else "c"
        if is_single and key == "p" and word.islower() and any(map(_is_table, given.values())):
            return None  # a count of rows
        return "Q" if is_single and word.isupper() and "P" not in given else "c"
    if key == "h":
        beside_hessian = any(_is_table(others.get(k, "")) for k in "pq") or "P" in given
        is_hessian = word == "H" and _size(value) <= 1 and not beside_hessian
        return "Q" if is_table or is_hessian else "h"
    if key == "g":
        sides = [name for name in given if folded(name) != "g"]
        has_side = any(_role(name, given[name], company) in ("h", "h_l") for name in sides)
        has_side |= word == "G" and bool(given.keys() & {"q", "c", "f", "g"})
        is_linear = word == "g" and "G" in given
        if is_empty(value):
            return "G" if word == "G" or "h" in company else "c"
        return "G" if is_table or (has_side and not is_linear) else "c"
    if key == "c":
        beside_linear = any(
            folded(name) in ("f", "g", "q", "p") and name.islower() and not _is_table(item)
            for name, item in given.items()
        )
        if is_table or (word == "C" and beside_linear):
            return "C" if others.keys() & {"l", "u"} else None
        is_constant = is_single and beside_linear and any(map(_is_table, given.values()))
        return "constant" if is_constant else "c"
    if key == "ctype":  # CPLEX's kinds of variable, but Octave's kinds of row
        return "integers" if set(str(value).upper()) <= set("CIB ") else None
    if key == "bin" and "ain" not in others:
        return "integers"
    if key == "r" and not (is_single or is_empty(value)):
        return None
    return _ROLE_OF.get(key)


def _is_goldfarb_idnani(company: dict[str, Value]) -> bool:
    """Python's quadprog takes G, a, C, b and meq, and G is its Hessian."""
    keys = set(map(folded, company))
    has_objective = "g" in keys and "a" in keys and not keys & {"p", "q", "h", "f"}
    return has_objective and any(
        folded(name) == "g" and isinstance(value, np.ndarray) and len(set(value.shape)) == 1
        for name, value in company.items()
    )
