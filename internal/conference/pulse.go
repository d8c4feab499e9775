package conference

import (
	"fmt"

	"github.com/ctconf/ct/confbus"
	"github.com/ctconf/ct/internal/host/health"
)

// missedBeats is how many heartbeats a tool may leave unanswered. Beats are
// counted, and not time, so that a machine that has slept raises no alarm.
const missedBeats = 5

// pulses has the heartbeats since each kind of tool on a bus last answered one.
// A tool that never does, or has said goodbye, is not in it.
type pulses map[string]int

// hear takes a message from the bus.
func (p pulses) hear(message confbus.Message, report func(health.Change)) {
	if message.Verb != "alive" && message.Verb != "gone" || len(message.Args) == 0 {
		return
	}
	kind := message.Args[0]
	if kind != "audio" && kind != "video" {
		return
	}
	if p[kind] > missedBeats {
		report(health.Cleared(toolSilent, fmt.Sprintf("The %s tool answers again", kind)).About(kind))
	}
	if p[kind] = 0; message.Verb == "gone" {
		delete(p, kind)
	}
}

// beat notes that a heartbeat has been sent.
func (p pulses) beat(report func(health.Change)) {
	for kind := range p {
		if p[kind]++; p[kind] == missedBeats+1 {
			report(health.Raised(toolSilent, fmt.Sprintf("You have no %s, because its tool has hung or was killed.", kind),
				"Start ct gate or ct audio again if you ran it yourself; otherwise leave and join again.").About(kind))
		}
	}
}
