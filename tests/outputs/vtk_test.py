"""The files under fields/, opened with ParaView's own readers."""

import signal
import subprocess
import time
import unittest

import numpy
from paraview.modules.vtkPVVTKExtensionsIOCore import vtkPVDReader
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

from runs import BAUTIN, FORCED, RAMIFY, RunTest, points_of

BRANCH = '[[step]]\nname = "s"\nanalysis = "continuation"\nvary.a = [0.5, 2]\n'

# u = exp(-t/100) cos x
DECAY = """model.equations.u = "0.01*laplacian(u)"
domain.x = [0, "pi"]
discretization = {plugin = "galerkin", modes = 3}
initial.u = "cos(x)"
[[step]]
name = "s"
analysis = "simulation"
until = 100
at.t = [33.3]
"""


def series(file):
    """Yields each time with its grid."""
    reader = vtkPVDReader()
    reader.SetFileName(str(file))
    reader.UpdateInformation()
    for t in reader.GetOutputInformation(0).Get(vtkStreamingDemandDrivenPipeline.TIME_STEPS()):
        reader.UpdateTimeStep(t)
        yield t, reader.GetOutputDataObject(0)


def values(grid, name):
    return vtk_to_numpy(grid.GetPointData().GetArray(name))


def abscissas(grid):
    return vtk_to_numpy(grid.GetPoints().GetData())[:, 0]


def number(grid, name):
    return grid.GetFieldData().GetArray(name).GetValue(0)


def measure(grid, dimension):
    sizes = vtkCellSizeFilter()
    sizes.SetInputData(grid)
    sizes.Update()
    name = ["Length", "Area", "Volume"][dimension - 1]
    return vtk_to_numpy(sizes.GetOutput().GetCellData().GetArray(name)).sum()


class VtkTest(RunTest):
    def assert_close(self, found, expected, tolerance):
        self.assertLess(numpy.abs(found - expected).max(), tolerance)

    def test_every_discretization_in_every_dimension(self):
        for dimension in 1, 2, 3:
            cells = [12, 2, 2][:dimension]
            domain = "\n".join(["x = [0, 1]", "y = [0, 2]", "z = [0, 3]"][:dimension])
            for i, method in enumerate([
                    '"galerkin"\nmodes = 24', f'"finite_difference"\ncells = {cells}',
                    f'"finite_element"\norder = 1\ncells = {cells}',
                    f'"finite_element"\norder = 2\ncells = {cells}']):
                with self.subTest(dimension=dimension, method=method):
                    folder = self.run_study(
                        f"{FORCED}[domain]\n{domain}\n[discretization]\nplugin = {method}\n"
                        '[[step]]\nname = "s"\nanalysis = "equilibrium"', name=f"{dimension}-{i}")
                    (_, grid), = series(folder / "fields/s.pvd")
                    self.assertAlmostEqual(measure(grid, dimension), [1, 2, 6][dimension - 1])
                    self.assert_close(values(grid, "u"), numpy.cos(numpy.pi * abscissas(grid)), 0.1)
                    self.assertAlmostEqual(values(grid, "v")[0],
                                           points_of(folder, "s")[0]["state"]["v"], places=10)

    def test_a_branch_is_in_its_order_on_a_domain_that_grows(self):
        folder = self.run_study(FORCED + '[domain]\nx = [0, "a"]\n' + BRANCH)
        points = points_of(folder, "s")
        seen = [(number(grid, "a"), abscissas(grid).max(), values(grid, "u")[0])
                for _, grid in series(folder / "fields/s.pvd")]
        self.assert_close(numpy.array(seen), [
            (point["parameters"]["a"], point["parameters"]["a"], point["state"]["u"])
            for point in points], 1e-12)

    def test_eigenfunctions_and_orbits(self):
        study = BAUTIN.replace('w*v"', 'w*v + laplacian(u)"').replace('w*u"', 'w*u + laplacian(v)"')
        folder = self.run_study(study + """[domain]\nx = [0, 1]
            [discretization]\nplugin = "finite_difference"\ncells = 4""")
        reader = vtkXMLUnstructuredGridReader()
        reader.SetFileName(str(folder / "fields/branch/HB1.vtu"))
        reader.Update()
        u, v = (values(reader.GetOutput(), name + ".eigenfunction.re")
                + 1j * values(reader.GetOutput(), name + ".eigenfunction.im") for name in "uv")
        self.assert_close(v / u, -1j, 1e-8)

        angles = []
        for t, grid in series(folder / "fields/orbits/LPC1.pvd"):
            z = values(grid, "u") + 1j * values(grid, "v")
            self.assert_close(abs(z), 0.5**0.5, 1e-4)
            angles.append(z[0] * numpy.exp(-2j * t))
        self.assertAlmostEqual(t, numpy.pi, places=5)
        self.assert_close(numpy.array(angles), angles[0], 1e-4)

    def test_a_long_simulation_is_thinned_unless_all_is_asked_for(self):
        folder = self.run_study(DECAY + "samples = 3000\n")
        times = []
        for t, grid in series(folder / "fields/s.pvd"):
            self.assert_close(values(grid, "u"), numpy.exp(-t / 100) * numpy.cos(abscissas(grid)),
                              1e-4)
            times.append(t)
        self.assertIn(len(times), range(100, 203))
        self.assertLessEqual({0, 33.3, 100}, set(times))
        self.assertEqual(len(list(folder.glob("fields/s/*.vtu"))), len(times))

        folder = self.run_study(DECAY + 'samples = 300\n[[output]]\nplugin = "vtk"\npoints = "all"')
        self.assertEqual(len(list(series(folder / "fields/s.pvd"))), len(points_of(folder, "s")))

    def test_a_resumed_run_has_the_files_of_an_uninterrupted_one(self):
        study = DECAY + 'samples = 2000\nmethod = "rk4"\ndt = 2e-4\n'
        whole = self.run_study(study, name="whole")
        folder = self.root / "resumed"
        with subprocess.Popen([RAMIFY, "run", self.root / "whole.toml", "-o", folder],
                              stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
            while process.poll() is None and not (folder / "fields/s/000256.vtu").exists():
                time.sleep(0.001)
            process.send_signal(signal.SIGINT)
            self.assertEqual(process.wait(), 130)

        def files(root):
            return {f.relative_to(root): f.read_bytes() for f in root.glob("fields/**/*.*")}

        for _ in range(2):  # the second time the whole step is reused
            self.run_study(study, "--resume", name="resumed")
            self.assertEqual(sorted(files(folder)), sorted(files(whole)))
            self.assertEqual([name for name, _ in files(folder).items() - files(whole).items()], [])


if __name__ == "__main__":
    unittest.main()
