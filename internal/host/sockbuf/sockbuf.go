// Package sockbuf looks after a UDP socket's receive buffer, in which a burst
// must wait until it is read.
package sockbuf

import (
	"fmt"
	"runtime"
)

// Burst is the room, in bytes, for a large key frame that is sent all at once.
const Burst = 4 << 20

// Remedy says what to do if bursts overflow a buffer of the granted size.
func Remedy(granted int) string {
	switch {
	case granted >= Burst/2 || runtime.GOOS == "windows": // the limit is not what is wrong
		return "Give ct more processor time, or send smaller key frames."
	case runtime.GOOS == "linux":
		return fmt.Sprintf("Run sudo sysctl -w net.core.rmem_max=%d, and start ct again.", Burst)
	}
	return fmt.Sprintf("Run sudo sysctl -w kern.ipc.maxsockbuf=%d, and start ct again.", 2*Burst)
}
