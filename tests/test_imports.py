"""No module imports itself by way of others. Imports inside functions and for type checking count too."""

import graphlib

import grimp


def test_the_package_has_no_import_circle():
    graph = grimp.build_graph("tailsum", cache_dir=None)
    imported = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert "tailsum.numeric.methods.closed" in imported["tailsum.numeric.evaluate"]
    graphlib.TopologicalSorter(imported).prepare()  # its error lists the modules of a circle
