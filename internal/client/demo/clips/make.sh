#!/bin/sh
# Makes the demo's clips with espeak-ng and sox: 8 kHz, 16-bit, mono, with a
# plain 44-byte header. The pause at the start is where the floor changes hands.
set -eu
cd "$(dirname "$0")"

clip() {
	espeak-ng --stdout -v "$2" -s 170 "$3" |
		sox -R -t wav - -r 8000 -b 16 -c 1 "$1.wav" gain -n -6 pad 0.5 0
}

clip alice en-gb+f3 "This is Alice, in the chair. Ask me for the floor."
clip bob en-us+m3 "Bob here. While I have the floor, you hear only me."
clip carol en-us+f4 "Carol speaking. There is no server behind any of this."
