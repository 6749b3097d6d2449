"""The names of our services, actions and topics, each with its type."""

from typing import Any

from pib_core.ros import interfaces as types

SERVICES: dict[str, Any] = {
    **dict.fromkeys(("stop", "release", "pause", "resume", "discard_job"), types.Trigger),
    **dict.fromkeys(("get_queue", "stop_queue"), types.PartQueue),
    **dict.fromkeys(("executor/set_pen", "ik/set_pen"), types.SetPen),
    **dict.fromkeys(("set_objects", "executor/set_objects"), types.SetObjects),
    "answer_calibration": types.AnswerCalibration,
    "detect": types.Detect,
    "draw/_action/cancel_goal": types.CancelGoal,
    "draw_brief/_action/cancel_goal": types.CancelGoal,
    "executor/get_currents": types.GetCurrents,
    "executor/get_ink": types.GetInk,
    "executor/set_speed": types.SetSpeed,
    "executor/stand_by": types.StandBy,
    "file_to_sketch": types.FileToSketch,
    "ik/get_parameters": types.GetParameters,
    "image_to_sketch": types.ImageToSketch,
    "list_audio_devices": types.ListAudioDevices,
    "set_box": types.SetBox,
    "set_profile": types.SetProfile,
    "sketch_brief": types.SketchBrief,
    "solve_fk": types.SolveFk,
    "solve_ik": types.SolveIk,
    "text_to_sketch": types.TextToSketch,
}
FOLLOW = "executor/follow_joint_trajectory"
ACTIONS: dict[str, Any] = {
    "calibrate": types.Calibrate,
    "draw": types.Draw,
    "draw_brief": types.DrawBrief,
    FOLLOW: types.FollowJointTrajectory,
    "move_to": types.MoveTo,
    "pick": types.Pick,
    "place": types.Place,
    "plan_drawing": types.PlanDrawing,
    "play_audio": types.PlayAudio,
    "record_audio": types.RecordAudio,
    "run_task": types.RunTask,
    "run_trajectory": types.RunTrajectory,
    "speak": types.Speak,
    "wait": types.Wait,
}
# Their last message also reaches subscribers that start late.
LATCHED_TOPICS: dict[str, Any] = {
    "executor/motors": types.Motors,
    "robot_description": types.String,
    "profile": types.String,
    "stopped": types.Bool,
    "job_status": types.JobStatus,
    "job_plan": types.Plan,
    "objects": types.SceneObjects,
    **dict.fromkeys(("view/url", "bridge/url"), types.String),
    **dict.fromkeys(("classroom/pupils_url", "classroom/teacher_url"), types.String),
}
DIAGNOSTICS = "/diagnostics"
TOPICS: dict[str, Any] = {
    **LATCHED_TOPICS,
    "detections": types.Detections,
    "joint_states": types.JointState,
    "executor/controller_state": types.JointTrajectoryControllerState,
    DIAGNOSTICS: types.DiagnosticArray,
}
