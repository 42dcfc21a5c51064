"""Starts Rub in slam_toolbox's place. `rub` must be on PATH.

ros2 launch examples/rub.launch.py
ros2 launch examples/rub.launch.py namespace:=robot1 flags:="--data /var/lib/rub --map map.rub"
"""

import shlex

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node


def rub_node(context):
    flags = shlex.split(LaunchConfiguration("flags").perform(context))
    return [
        Node(
            executable="rub",
            name="rub",
            namespace=LaunchConfiguration("namespace"),
            arguments=["ros", *flags],
            # As in Nav2's launch files, each namespace has its own tf. Leave these out for robots that share /tf.
            remappings=[("/tf", "tf"), ("/tf_static", "tf_static")],
            output="screen",
            # Rub finishes the steps in flight, and gives up on them after 30 s.
            sigterm_timeout="45",
        )
    ]


def generate_launch_description():
    return LaunchDescription(
        [
            DeclareLaunchArgument("namespace", default_value="", description="The namespace of the node's topics."),
            DeclareLaunchArgument(
                "flags", default_value="--history-steps 1000000", description="The flags of `rub ros`."
            ),
            OpaqueFunction(function=rub_node),
        ]
    )
