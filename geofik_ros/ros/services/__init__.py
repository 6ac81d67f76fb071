"""The services of ik_server, which stand in for those of MoveIt's move_group."""
