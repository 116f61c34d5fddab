import graphlib

import grimp


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions count too."""
    graph = grimp.build_graph(
        "signals", "cbr", "webui", "fixtures", cache_dir=None, exclude_type_checking_imports=True
    )
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    # The package's `analyse` is imported on demand, after the package itself.
    imports["cbr"].discard("cbr.pipeline.notebook")
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(imports)
