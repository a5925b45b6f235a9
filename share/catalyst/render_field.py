# script-version: 2.0
"""Renders each point's fields to catalyst/field_NNNNNN.png in the run's folder.

On an interval it plots every species; otherwise it colours the domain by the first.
A solid is cut open.
"""

import os
from typing import Any

from paraview import catalyst, simple

options = catalyst.Options()
options.GlobalTrigger.Frequency = 1  # 10 renders every tenth point

SIZE = [800, 600]
COLOURS = [(0, 0.447, 0.698), (0.835, 0.369, 0), (0, 0.62, 0.451), (0.8, 0.475, 0.655)]

field = simple.TrivialProducer(registrationName="field")
field.UpdatePipeline()
species = [name for name in field.PointData.keys() if "." not in name]
bounds = field.GetDataInformation().GetBounds()
dimension = sum(bounds[2 * axis] < bounds[2 * axis + 1] for axis in range(3))


def caption() -> str:
    """The step, and the time or the varied parameters."""
    data = field.GetClientSideObject().GetOutputDataObject(0).GetFieldData()
    varied = data.GetAbstractArray("step.varied").GetValue(0).split()
    names = ["point.t"] if data.HasArray("point.t") else varied
    values = [f"{name.split('.')[-1]} = {data.GetArray(name).GetValue(0):.5g}" for name in names]
    return ", ".join([data.GetAbstractArray("step.name").GetValue(0), *values])


def make_chart() -> Any:
    chart = simple.CreateView("XYChartView")
    chart.BottomAxisTitle = "x"
    lines = simple.Show(field, chart)
    lines.UseIndexForXAxis = 0
    lines.XArrayName = "Points_X"
    lines.SeriesVisibility = species
    lines.SeriesColor = [
        str(item) for name, colour in zip(species, COLOURS) for item in (name, *colour)
    ]
    return chart


def cut_open() -> Any:
    half = simple.Clip(Input=field)
    half.ClipType.Origin = [(bounds[2 * axis] + bounds[2 * axis + 1]) / 2 for axis in range(3)]
    half.ClipType.Normal = [1, 0, 0]
    return half


def make_scene() -> Any:
    scene = simple.CreateView("RenderView")
    scene.UseColorPaletteForBackground = 0
    scene.Background = [1, 1, 1]
    scene.OrientationAxesVisibility = int(dimension == 3)
    surface = simple.Show(cut_open() if dimension == 3 else field, scene)
    simple.ColorBy(surface, ("POINTS", first_species))
    surface.SetScalarBarVisibility(scene, True)
    colours = simple.GetColorTransferFunction(first_species)
    colours.ApplyPreset("Viridis (matplotlib)", True)
    bar = simple.GetScalarBar(colours, scene)
    bar.TitleColor = bar.LabelColor = simple.Show(title, scene).Color = [0, 0, 0]
    bar.RangeLabelFormat = "%.3g"
    if dimension == 3:
        scene.CameraPosition = [3, -1.5, 1]
        scene.CameraViewUp = [0, 0, 1]
    else:
        scene.CameraParallelProjection = 1
        surface.Ambient, surface.Diffuse = 1, 0  # unshaded, to match the colour bar
    return scene


first_species = field.GetClientSideObject().GetOutputDataObject(0).GetPointData().GetArrayName(0)
title = simple.Text()
view = make_chart() if dimension == 1 else make_scene()
view.ViewSize = SIZE
os.makedirs("catalyst", exist_ok=True)


def catalyst_execute(info: Any) -> None:
    field.UpdatePipeline(info.time)
    if dimension == 1:
        view.ChartTitle = caption()
    else:
        title.Text = caption()
        low, high = field.PointData[first_species].GetRange()
        simple.GetColorTransferFunction(first_species).RescaleTransferFunction(low, high)
        simple.ResetCamera(view)
    simple.SaveScreenshot(f"catalyst/field_{info.timestep:06}.png", view, ImageResolution=SIZE)
