// Analytical inverse kinematics for the Franka Panda and FR3. Header-only C++17; start at Solver.
#pragma once

#include "batch.hpp"
#include "candidates.hpp"
#include "closest.hpp"
#include "goal.hpp"
#include "solver.hpp"
