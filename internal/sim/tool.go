package sim

import (
	"maps"
	"slices"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/confbus"
)

// A Tool is a media tool's state, as the bus has set it.
type Tool struct {
	// Format and Channels are the words of the last select_format and channels.
	Format, Channels []string
	// Cues are the cue tones that were asked for, in order.
	Cues []string

	all    bool
	except map[agreement.ID]bool
}

func (t *Tool) hears(id agreement.ID) bool { return t.all != t.except[id] }

// heard returns those who are unmuted by name.
func (t *Tool) heard() []agreement.ID {
	if t.all {
		return nil
	}
	return slices.Sorted(maps.Keys(t.except))
}

func (t *Tool) follow(m confbus.Message) {
	switch m.Verb {
	case "select_format":
		t.Format = m.Args
	case "channels":
		t.Channels = m.Args
	case "cue":
		t.Cues = append(t.Cues, m.Args...)
	case "mute", "unmute":
		heard := m.Verb == "unmute"
		switch who := agreement.ID(m.Args[0]); {
		case who == "all":
			t.all, t.except = heard, map[agreement.ID]bool{}
		case t.all == heard:
			delete(t.except, who)
		default:
			t.except[who] = true
		}
	}
}
