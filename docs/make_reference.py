"""Print docs/reference.md from the components' own declarations: make docs"""

import cosim


def cell(text: str) -> str:
    return " ".join(text.split()).replace("|", "\\|").replace("*", "\\*")


types = cosim.catalogue().query("kind == 'component'")
print("# Component reference\n")
print(
    "`make docs` generates this page from the declarations. `cosim describe TYPE` prints the same."
)
print("Every type also takes `count`, `step` and `inputs`: see [scenario files](scenarios.md).\n")
print("| Type | Is |\n|---|---|")
for name, summary in zip(types["name"], types["description"], strict=True):
    print(f"| [`{name}`](#{name}) | {cell(summary)} |")
for name in types["name"]:
    table = cosim.describe(name)
    description = table.attrs["description"].replace("*", "\\*")
    print(
        f"\n## {name}\n\n{description}\n\n| Kind | Name | Unit | Default | Meaning"
        " |\n|---|---|---|---|---|"
    )
    for kind, key, unit, default, meaning in table.itertuples(index=False):
        print(f"| {kind} | `{key}` | {cell(unit)} | {cell(default)} | {cell(meaning)} |")
