"""Teleoperation of real Pandas, from the DROID data set. `pytest -s` prints the figures."""

import numpy as np
import pytest
from recordings import DROID_ARM, DROID_RATE, EPISODES, episode, follow, rms

from geofik_ros.motion import Status, Tracker

each_episode = pytest.mark.parametrize("name", EPISODES)


def tracker_at(q, **settings):
    return Tracker(DROID_ARM, q, 0.005, **settings)


@each_episode
@pytest.mark.parametrize("order", [1, -1], ids=["forward", "backward"])
@pytest.mark.parametrize("every", [1, 3], ids=["15 Hz", "5 Hz"])
def test_what_a_real_arm_did_is_followed(shared_data, name, order, every):
    recorded = episode(shared_data, name)
    poses, start = recorded.observed[::order][::every], recorded.q[::order][0]
    followed = follow(tracker_at(start), poses, DROID_RATE / every)
    distances, angles = followed.errors()
    print(f"\n{name}: {1e3 * rms(distances):.1f} mm RMS, {1e3 * distances.max():.1f} mm at most")
    assert followed.statuses <= {Status.FOLLOWING, Status.REACHED}
    assert distances.max() < 0.015 and angles.max() < np.radians(5)


@each_episode
@pytest.mark.parametrize("best_effort", [False, True])
def test_the_tip_stays_where_the_operator_has_been(shared_data, name, best_effort):
    recorded = episode(shared_data, name)
    actions = recorded.actions
    unreachable = np.flatnonzero(np.isnan(DROID_ARM.nearest_batch(actions, recorded.q)[:, 0]))
    followed = follow(tracker_at(recorded.q[0], best_effort=best_effort), actions, DROID_RATE)
    overshoots = followed.overshoots()
    if len(unreachable):  # no arm can be in a box that is out of reach, or back from there at once
        first, last = unreachable[[0, -1]] / DROID_RATE
        overshoots = overshoots[(followed.times < first) | (followed.times > last + 1.0)]
    print(f"\n{name}: {1e3 * overshoots.max():.1f} mm outside the box of the targets")
    assert overshoots.max() < 0.010


def test_best_effort_slides_along_the_edge_of_reach(shared_data):
    recorded = episode(shared_data, "2")
    followed = follow(tracker_at(recorded.q[0], best_effort=True), recorded.actions, DROID_RATE)
    distances, angles = followed.errors()
    print(f"\n{1e3 * rms(distances):.1f} mm RMS, and {np.degrees(angles.max()):.1f}° at most")
    assert not any(status.blocked for status in followed.statuses)
    assert rms(distances) <= 0.024
    assert 0.05 < max(state.position_miss for state in followed.states) < 0.073
