"""`tandem demo`: one picture, however the work is divided."""

import math

from PIL import Image, ImageChops, ImageStat

from harness import SOURCE, CommandTest

# Neither side divides by the device counts or the tile size.
WIDTH, HEIGHT = 331, 187
GAP, LABEL = 12, 20


def strips(count):
    return [(WIDTH * index // count, WIDTH * (index + 1) // count) for index in range(count)]


class Demo(CommandTest):
    reference = None

    def render(self, *flags, **variables):
        result = self.tandem("demo", "-o", "out.png", f"--size={WIDTH}x{HEIGHT}", *flags,
                             **variables)
        self.assertEqual(result.stderr, "")
        self.assertEqual(len(result.stdout.splitlines()), 2, result.stdout)
        return (self.folder / "out.png").read_bytes()

    def assert_same_frame(self, *flags, **variables):
        Demo.reference = Demo.reference or self.render("-n", "1")
        self.assertTrue(self.render(*flags, **variables) == Demo.reference, f"differs: {flags}")

    def assert_sheet(self, parts):
        """Device i holds the frame's columns from parts[i][0] up to parts[i][1], and no more."""
        frame = Image.open(self.folder / "out.png").convert("RGB")
        sheet = Image.open(self.folder / "out-devices.png").convert("RGB")
        columns = math.ceil(math.sqrt(len(parts)))
        width, height = WIDTH // columns, HEIGHT // columns
        for device, (left, right) in enumerate(parts):
            instance = Image.new("RGB", frame.size)
            instance.paste(frame.crop((left, 0, right, HEIGHT)), (left, 0))
            expected = instance.reduce(columns).crop((0, 0, width, height))
            x = GAP + device % columns * (width + GAP)
            y = GAP + device // columns * (LABEL + height + GAP) + LABEL
            difference = ImageChops.difference(sheet.crop((x, y, x + width, y + height)), expected)
            self.assertLessEqual(max(most for _, most in difference.getextrema()), 1,
                                 f"device {device} of {len(parts)}")

    def test_by_default_it_draws_the_picture_in_the_manual(self):
        self.tandem("demo")
        self.assertEqual([name for name in self.names_in(".") if name.endswith(".png")],
                         ["tandem-demo-devices.png", "tandem-demo.png"])
        frame = Image.open(self.folder / "tandem-demo.png").convert("RGB")
        published = Image.open(SOURCE / "docs/images/demo.png").convert("RGB")
        self.assertEqual(frame.size, published.size)
        self.assertLess(max(ImageStat.Stat(ImageChops.difference(frame, published)).mean), 1)

    def test_any_number_of_devices_each_with_only_its_part(self):
        for count in (1, 2, 3, 4, 8):
            with self.subTest(devices=count):
                self.assert_same_frame("-n", count)
                self.assert_sheet(strips(count))

    def test_any_number_of_threads(self):
        for threads in (1, 2):
            with self.subTest(threads=threads):
                self.assert_same_frame("--threads", threads)

    def test_any_number_of_lanes(self):
        for lanes in (4, 8, 16):
            with self.subTest(lanes=lanes):
                self.assert_same_frame("--lanes", lanes)

    def test_valid_usage(self):
        self.assert_same_frame("-n", "3", VK_INSTANCE_LAYERS="VK_LAYER_KHRONOS_validation")

    def assert_mode(self, mode, parts):
        self.assert_same_frame("-n", len(parts), "--mode", mode,
                               VK_INSTANCE_LAYERS="VK_LAYER_KHRONOS_validation")
        self.assert_sheet(parts)

    def test_local_gathers_on_the_first_device(self):
        self.assert_mode("local", [(0, WIDTH), *strips(3)[1:]])

    def test_remote_draws_on_the_last_device(self):
        self.assert_mode("remote", [(0, 0), (0, 0), (0, WIDTH)])

    def test_sum_adds_the_strips(self):
        self.assert_mode("sum", strips(3))

    def test_local_multi_device_shows_each_devices_rectangle(self):
        self.assert_mode("local-multi-device", strips(3))

    def test_a_mode_for_groups_needs_a_group(self):
        result = self.tandem("demo", "-n", "1", "--mode", "sum", status=1)
        self.assertIn("at least two devices", result.stderr)

    def test_an_output_that_cannot_be_written(self):
        result = self.tandem("demo", "--size=64x64", "-o", "absent/out.png", status=1)
        self.assertIn("absent/out.png: No such file", result.stderr)

    def test_dump_writes_the_generated_code(self):
        self.render("--dump", "code")
        sizes = [path.stat().st_size for path in (self.folder / "code").iterdir()]
        self.assertGreater(len(sizes), 1)
        self.assertGreater(min(sizes), 0)
