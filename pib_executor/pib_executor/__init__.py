"""The FollowJointTrajectory server of pib and its backends."""
