#!/bin/bash
# Connects PulseAudio's own RTP modules to a conference. Run it beside: ct join SESSION --bus BUS --no-audio
#
#   pulseaudio.sh SESSION BUS [SOURCE [SINK]]
#
# The session's format must be L16 (ct new --audio l16). FROM and TO choose other ports.
set -eu
session=${1:?usage: pulseaudio.sh SESSION BUS [SOURCE [SINK]]} bus=${2:?}
source=${3:-@DEFAULT_SOURCE@} sink=${4:-@DEFAULT_SINK@} from=${FROM:-6000} to=${TO:-6002}

# The receiver has an address of its own, or it would play what the sender announces.
sender=127.0.0.1 receiver=127.0.0.2

sdp=$(mktemp) gate= modules=
trap 'set +e; kill $gate 2>/dev/null; for m in $modules; do pactl unload-module $m; done; wait; rm "$sdp"' EXIT
trap exit INT TERM HUP

# The receiver plays only payload type 127, whatever the SDP says.
ct gate "$session" --bus "$bus" --from "$sender:$from" --to "$receiver:$to" --payload-type 127 --sdp "$sdp" &
gate=$!

# An mtu of 960 makes packets of 10 ms.
modules=$(pactl load-module module-rtp-send source="$source" format=s16be rate=48000 channels=1 \
	source_ip=$sender destination_ip=$sender port="$from" mtu=960)
modules+=" $(pactl load-module module-rtp-recv sink="$sink" sap_address=$receiver latency_msec=100)"

# The receiver reads no files, so announce the gate's SDP to it: a SAP header, then the text,
# with the bare line ends and the channel count that its parser needs.
while kill -0 $gate 2>/dev/null; do
	{ printf '\x20\0\0\1\x7f\0\0\1application/sdp\0'; sed 's/\r//; s|L16/48000|&/1|' "$sdp"; } |
		dd obs=4k status=none >/dev/udp/$receiver/9875
	sleep 1
done
exit 1
