# pib's own containers start from this image too. It exists for arm64 and amd64.
FROM ros:jazzy-ros-core

# The slow steps come first, so that an update of our sources does not repeat them.
COPY docker/install docker/requirements.txt /opt/pib/src/docker/
RUN bash /opt/pib/src/docker/install system libraries
COPY . /opt/pib/src
RUN bash /opt/pib/src/docker/install packages

# Jazzy's setup.bash keeps a discovery range that is set. This one leaves all to the profile.
ENV ROS_AUTOMATIC_DISCOVERY_RANGE=SYSTEM_DEFAULT
ENV FASTRTPS_DEFAULT_PROFILES_FILE=/opt/pib/src/docker/loopback.xml
# pib's own nodes are in domain 0.
ENV ROS_DOMAIN_ID=42
ENV ROS_HOME=/tmp/ros
ENV XDG_CONFIG_HOME=/data/config
ENV XDG_STATE_HOME=/data/state
ENV XDG_CACHE_HOME=/data/cache
ENV PYTHONUNBUFFERED=1
ENV PATH=/opt/pib/bin:$PATH

# The id of the user pib, whose sound server lets only that id in.
USER 1000:1000
WORKDIR /data
# On SIGTERM, ros2 launch would end without waiting for the pen to be lifted.
STOPSIGNAL SIGINT
ENTRYPOINT ["pib"]
CMD ["launch"]
