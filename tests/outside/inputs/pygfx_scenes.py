"""Renders the scene that the argument names with pygfx, and saves its bytes as `pixels`."""

import sys
from pathlib import Path

import numpy
import pygfx
from rendercanvas.offscreen import RenderCanvas


def lit(scene: pygfx.Scene) -> None:
    material = pygfx.MeshStandardMaterial(color="#c84", roughness=0.4, metalness=0.3)
    knot = pygfx.Mesh(pygfx.torus_knot_geometry(1, 0.3, 96, 16), material)
    wall = pygfx.Mesh(pygfx.plane_geometry(6, 6), pygfx.MeshPhongMaterial(color="#68a"))
    wall.local.z = -1.5
    light = pygfx.PointLight(intensity=3, cast_shadow=True)
    light.local.position = (2, 2, 4)
    knot.cast_shadow = wall.receive_shadow = True
    scene.add(knot, wall, light, pygfx.AmbientLight())


def lines(scene: pygfx.Scene) -> None:
    turn = numpy.linspace(0, 20, 200, dtype="float32")
    spiral = numpy.stack([numpy.cos(turn) * turn, numpy.sin(turn) * turn, turn], axis=1) / 10
    scene.add(pygfx.Line(pygfx.Geometry(positions=spiral), pygfx.LineMaterial(thickness=5)),
              pygfx.Points(pygfx.Geometry(positions=-spiral[::5]),
                           pygfx.PointsMaterial(size=9, color="#f44")),
              pygfx.Text(text="Tandem", font_size=0.8))


def volume(scene: pygfx.Scene) -> None:
    density = numpy.prod(numpy.sin(numpy.indices((24, 24, 24), dtype="float32") / 4), axis=0)
    cloud = pygfx.Volume(pygfx.Geometry(grid=pygfx.Texture(density, dim=3)),
                         pygfx.VolumeMipMaterial(clim=(0, 1), map=pygfx.cm.viridis))
    cloud.local.scale = 0.1
    scene.add(cloud)


def main() -> None:
    renderer = pygfx.renderers.WgpuRenderer(RenderCanvas(size=(320, 240)))
    print(renderer.device.adapter.summary)
    scene = pygfx.Scene()
    {"lit": lit, "lines": lines, "volume": volume}[sys.argv[1]](scene)
    camera = pygfx.PerspectiveCamera(60)
    camera.show_object((0, 0, 0, 2.5))
    renderer.render(scene, camera)
    Path("pixels").write_bytes(renderer.snapshot().tobytes())


if __name__ == "__main__":
    main()
