"""The code cache on disk, and the names that `perf` gets."""

import os
import subprocess
from pathlib import Path

from harness import TANDEM, CommandTest


class DiskCache(CommandTest):
    def setUp(self):
        super().setUp()
        self.cache = self.folder / ".cache/tandem"

    def draw(self, *flags, **variables):
        """Baseline code alone, since timing decides what else a run compiles."""
        result = self.tandem("demo", "--size=96x64", "--optimize=never", "-o", "frame.png", *flags,
                             **variables)
        self.errors = result.stderr
        return (self.folder / "frame.png").read_bytes()

    def records(self):
        """Writing a record anew changes its inode."""
        return {path.name: path.stat().st_ino for path in self.cache.iterdir()
                if len(path.name) == 32}

    def test_a_second_run_compiles_nothing_and_draws_the_same(self):
        frame = self.draw()
        records = self.records()
        self.assertGreater(len(records), 10)
        self.assertEqual(self.cache.stat().st_mode & 0o777, 0o700)
        self.assertEqual(self.draw(), frame)
        self.assertEqual(self.records(), records)
        self.assertEqual(self.draw("--optimize=always"), frame)

    def test_it_follows_xdg_cache_home_and_can_be_turned_off(self):
        self.draw("--cache=off")
        self.draw(XDG_CACHE_HOME=str(self.folder / "some/where"))
        self.assertFalse(self.cache.exists())
        self.assertIn("total", self.names_in("some/where/tandem"))

    def test_damaged_and_swapped_records_are_rebuilt(self):
        frame = self.draw()
        paths = [self.cache / name for name in self.records()]
        sound = [path.read_bytes() for path in paths]
        for index, (path, data) in enumerate(zip(paths, sound)):
            flipped = data[:200] + bytes([data[200] ^ 1]) + data[201:]
            path.write_bytes([b"", data[:-1], flipped, sound[index - 1]][index % 4])
        (self.cache / "total").write_bytes(b"\xff" * 8)
        self.assertEqual(self.draw(), frame)
        self.assertEqual([path.read_bytes() for path in paths], sound)

    def test_what_others_can_write_to_is_not_used(self):
        self.draw()
        records = self.records()
        name = min(records)
        (self.cache / name).chmod(0o666)
        self.draw()
        self.assertEqual((self.cache / name).stat().st_mode & 0o777, 0o600)

        (self.cache / name).unlink()
        self.cache.chmod(0o777)
        self.draw()
        self.assertEqual(self.errors.count("another user can write to it"), 1)
        self.assertNotIn(name, self.records())

    def test_it_stays_within_its_size_by_dropping_the_oldest(self):
        self.cache.mkdir(parents=True, mode=0o700)
        old = [self.cache / f"{index:032x}" for index in range(40)]
        for index, path in enumerate(old):
            path.write_bytes(bytes(32768))
            os.utime(path, (index, index))
        (self.cache / "notes.txt").write_text("not a record")
        self.draw("--cache-size=1")
        self.assertLessEqual(sum((self.cache / name).stat().st_size for name in self.records()),
                             1 << 20)
        self.assertEqual([old[0].exists(), old[-1].exists()], [False, True])
        self.assertTrue((self.cache / "notes.txt").exists())

    def test_processes_fill_it_at_the_same_time(self):
        runs = [subprocess.Popen([TANDEM, "demo", "--size=96x64", "-o", f"{index}.png"],
                                 cwd=self.folder, env={"HOME": str(self.folder)},
                                 stdout=subprocess.DEVNULL) for index in range(4)]
        self.assertEqual([run.wait() for run in runs], [0] * 4)
        frames = {(self.folder / f"{index}.png").read_bytes() for index in range(4)}
        self.assertEqual(frames, {self.draw()})

    def test_no_home_and_no_room_are_no_errors(self):
        (self.folder / "file").touch()
        frame = self.draw(HOME="")
        self.assertEqual(self.draw(HOME=str(self.folder / "file")), frame)
        self.assertEqual(self.errors, "")
        # The frames fit in this many blocks, and the larger records do not.
        self.execute("sh", "-c", 'ulimit -f 64; exec "$0" demo -n 1 --size=64x64', TANDEM)

    def test_perf_learns_the_names_of_routines(self):
        result = self.execute("sh", "-c", 'echo $$; exec "$0" demo --perf-map --size=64x64', TANDEM)
        names = Path(f"/tmp/perf-{result.stdout.split()[0]}.map")
        self.addCleanup(names.unlink)
        self.assertRegex(names.read_text(), r"(?m)^[0-9a-f]+ [0-9a-f]+ fragment_\w+$")
