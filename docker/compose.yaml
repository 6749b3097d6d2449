name: pib-ros

services:
  pib-ros:
    container_name: pib-ros
    build:
      context: ..
      dockerfile: docker/Dockerfile
    command:
      - launch
      - backend:=rosbridge
      - robot:=localhost
      - bridge:=true
      - bridge_host:=0.0.0.0
      - view:=true
      - view_host:=0.0.0.0
      - classroom:=true
      - vision:=true
    # The links then name the robot's own address, and pib's software is at localhost.
    network_mode: host
    # The executor waits for pib's containers, however late they come.
    restart: unless-stopped
    init: true
    stop_grace_period: 30s
    cap_drop: [ALL]
    security_opt: [no-new-privileges:true]
    ulimits:
      rtprio: 10
    environment:
      PULSE_SERVER: unix:/run/user/1000/pulse/native
    volumes:
      - data:/data
      # The sound server's folder is mounted at login, which can be after we have started.
      - type: bind
        source: /run/user
        target: /run/user
        read_only: true
        bind:
          propagation: rslave
    # ROS never deletes its log files.
    tmpfs:
      - /tmp/ros:size=32m,mode=1777
    logging:
      driver: local
      options:
        max-size: 5m
        max-file: "3"

volumes:
  data:
