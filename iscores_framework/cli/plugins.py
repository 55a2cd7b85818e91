"""`iscores plugins`"""

from iscores_framework.errors import IScoresError

_LAST_HEADING = {
    "score": "proper under",
    "classifier": "what it is",
    "projections": "proper under",
    "imputer": "what it imputes",
}


def plugins() -> None:
    """List every component, its origin, and what failed to load."""
    from iscores_framework.registry import INTERFACES, installed, summary_of
    from iscores_framework.report.terminal import aligned, printable

    registry = installed()
    problems = [f"{origin}: {cause}" for origin, cause in registry.failures.items()]
    for kind in INTERFACES:
        rows = [[kind, "from", _LAST_HEADING[kind]]]
        for name in registry.names(kind):
            origins = ", ".join(claim.origin for claim in registry.claims[kind, name])
            try:
                component = registry.get(kind, name, {})
            except IScoresError as error:
                problems.append(str(error))
                rows.append([f"  {name}", origins, "(see below)"])
                continue
            claim = [getattr(component, part, "") for part in ("proper_under", "condition")]
            about = ", if ".join(filter(None, claim)) or summary_of(component)
            rows.append([f"  {name}", origins, about])
        print(*aligned(rows, left=range(3)), "", sep="\n")
    print("Problems:" if problems else "Every plugin loaded.")
    for problem in problems:
        print(f"  {printable(problem)}")
