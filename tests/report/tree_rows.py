"""Finding a node in the results, and in the report's tree."""

from urllib.parse import urlencode


def nodes_of(finished):
    return {row["node"]: row for row in finished.table("atlas/tree")}


def id_of(finished, name):
    return next(node for node, row in nodes_of(finished).items() if row["name"] == name)


def address(**keys):
    return f"#tree?{urlencode(keys)}"


def rows_shown(tab):
    return tab.eval_on_selector_all("#tree-holder [role=row]", "all => all.map(x => x.dataset.key)")


def row_of(tab, node):
    return tab.locator(f'#tree-holder [data-key="{node}"]')
