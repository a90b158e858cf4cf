import numpy as np

from vsr.compute.planes import PlanePool, padded
from vsr.compute.workers import Workers
from vsr.observation.resampling import BICUBIC
from vsr.reconstruct.filters.collaborative import Collaborative, Step
from vsr.reconstruct.frame import Frame, Workspace
from vsr.reconstruct.operators import Operators

STEP = Step(6, 4, 8, 3, "identity", "wiener")


def start(**options):
    return Collaborative(STEP, **options).start(Workspace([], Workers(1), PlanePool(), Operators(Workers(1)), BICUBIC))


def noisy_frames(length):
    random = np.random.default_rng(0)
    scene = random.uniform(0, 255, (20, 24))
    planes = [[padded(scene + random.normal(0, 5, scene.shape))] for _ in range(length)]
    return scene, [Frame(number, own, own, sigma=20) for number, own in enumerate(planes)]


def test_only_active_frames_are_filtered_and_their_neighbours_help():
    scene, frames = noisy_frames(5)
    results = dict(start(radius=2).sweep(frames, frames[1:3]))
    assert list(results) == frames[1:3]
    alone = dict(start().sweep(frames, frames[1:3]))
    assert np.std(results[frames[2]][0] - scene) < 0.8 * np.std(alone[frames[2]][0] - scene)


def test_a_yielded_frame_is_not_read_again():
    _, frames = noisy_frames(6)
    expected = dict(start(radius=1, pilot=STEP).sweep(frames, frames))
    for frame, planes in start(radius=1, pilot=STEP).sweep(frames, frames):
        np.testing.assert_array_equal(planes, expected[frame])
        frame.estimate[0][...] = 0


def test_matches_last_for_their_iterations_and_then_move():
    _, (frame,) = noisy_frames(1)
    runner, used = start(reuse=2), []
    for frame.iteration in range(4):
        runner.filter(frame, frame.estimate, 10)
        used += frame.notes["matches"][1].values()
    assert used[0] is used[1] and used[2] is used[3]
    assert list(used[1].rows) != list(used[2].rows)


def test_a_fixed_luma_only_guides_and_frames_that_have_lost_it_are_left_out():
    _, frames = noisy_frames(3)
    for frame in frames:
        frame.estimate.append(padded(255 - frame.estimate[0]))
    expected = dict(start(radius=1).sweep(frames[1:], frames[1:]))
    del frames[0].estimate[0]
    runner = Collaborative(STEP, radius=1).start(
        Workspace([], Workers(1), PlanePool(), Operators(Workers(1)), BICUBIC, fixed=1)
    )
    results = dict(runner.sweep(frames, frames[1:]))
    for frame in frames[1:]:
        np.testing.assert_array_equal(results[frame], expected[frame][1:])


def test_a_correction_is_held_for_its_iterations_and_then_found_anew():
    _, (frame, other, _) = noisy_frames(3)
    runner, corrections = start(hold=2), []
    for iteration, planes in enumerate([frame.estimate, other.estimate, other.estimate]):
        frame.iteration = iteration
        corrections.append(runner.filter(frame, planes, 10)[0] - planes[0])
    np.testing.assert_allclose(corrections[1], corrections[0], atol=1e-4)
    assert np.std(corrections[2] - corrections[0]) > 0.5 * np.std(corrections[0]) > 0
