# script-version: 2.0
"""Renders the step's growing diagram to catalyst/diagram_NNNNNN.png in the run's folder."""

import os
from typing import Any

import numpy
from paraview import catalyst, simple
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkTable
from vtkmodules.vtkRenderingFreeType import vtkFreeTypeTools

options = catalyst.Options()
options.GlobalTrigger.Frequency = 1  # 10 renders every tenth point

SIZE = [800, 600]
SERIES = ["stable", "unstable", "special points", "computed"]

branch = simple.TrivialProducer(registrationName="branch")


def segments(grid: Any) -> dict[str, Any]:
    """Columns with three rows for each segment: its two ends, and a NaN that breaks the line."""
    data = grid.GetPointData()
    places = vtk_to_numpy(grid.GetPoints().GetData())
    lines = vtk_to_numpy(grid.GetCells().GetConnectivityArray()).reshape(-1, 2)
    rows = lines[:, [0, 1, 1]].ravel() if len(lines) else numpy.array([0, 0, 0])
    is_end = numpy.arange(len(rows)) % 3 < 2

    def column(name: str) -> Any:
        return vtk_to_numpy(data.GetArray(name))[rows] if data.HasArray(name) else rows * numpy.nan

    first = data.GetArrayName(0)
    is_orbit = data.HasArray(first + ".max") and not data.HasArray("point.t")
    heights = [column(first + ".min"), column(first + ".max")] if is_orbit else [places[rows, 1]]
    unstable = column("point.unstable").reshape(-1, 3).max(axis=1).repeat(3)
    masks = [unstable == 0, unstable > 0, column("point.special") > 0, numpy.isnan(unstable)]
    columns = {"abscissa": numpy.tile(places[rows, 0], len(heights))}
    for name, mask in zip(SERIES, masks):
        parts = [numpy.where(mask & is_end, height, numpy.nan) for height in heights]
        columns[name] = numpy.concatenate(parts)
    return columns


def update_table() -> list[str]:
    """Returns the series that hold anything."""
    columns = segments(branch.GetClientSideObject().GetOutputDataObject(0))
    content = vtkTable()
    for name, values in columns.items():
        array = numpy_to_vtk(values, deep=True)
        array.SetName(name)
        content.AddColumn(array)
    table.GetClientSideObject().SetOutput(content)
    table.MarkModified(table)
    table.UpdatePipeline()
    return [name for name in SERIES if numpy.isfinite(columns[name]).any()]


def name_axes() -> None:
    grid = branch.GetClientSideObject().GetOutputDataObject(0)
    data = grid.GetFieldData()
    varied = data.GetAbstractArray("step.varied").GetValue(0).split()
    across = ["t"] if data.HasArray("point.t") else varied or ["point"]
    view.BottomAxisTitle, view.LeftAxisTitle = [*across, grid.GetPointData().GetArrayName(0)][:2]
    view.ChartTitle = data.GetAbstractArray("step.name").GetValue(0)


def by_series(*values: str) -> list[str]:
    return [item for name, value in zip(SERIES, values) for item in (name, *value.split())]


table = simple.PVTrivialProducer(registrationName="diagram")
update_table()
view = simple.CreateView("XYChartView")
view.ViewSize = SIZE
view.LegendLocation = "TopLeft"
chart = simple.Show(table, view)
chart.AttributeType = "Row Data"
chart.UseIndexForXAxis = 0
chart.XArrayName = "abscissa"
chart.SeriesColor = by_series("0 0.447 0.698", "0.835 0.369 0", "0 0 0", "0 0.447 0.698")
chart.SeriesLineStyle = by_series("1", "2", "0", "1")
chart.SeriesMarkerStyle = by_series("0", "0", "4", "0")
chart.SeriesMarkerSize = by_series("1", "1", "10", "1")
os.makedirs("catalyst", exist_ok=True)


def catalyst_execute(info: Any) -> None:
    branch.UpdatePipeline(info.time)
    chart.SeriesVisibility = update_table()
    name_axes()
    # A render view in the same process turns this off, and the chart's text then gets shadows.
    vtkFreeTypeTools.GetInstance().SetScaleToPowerTwo(True)
    simple.SaveScreenshot(f"catalyst/diagram_{info.timestep:06}.png", view, ImageResolution=SIZE)
