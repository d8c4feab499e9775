package conference

import (
	"testing"

	"github.com/ctconf/ct/internal/host/home"
	"github.com/ctconf/ct/internal/member"
	"github.com/ctconf/ct/internal/rig/testenv"
	"github.com/ctconf/ct/internal/session"
	"github.com/ctconf/ct/internal/session/library"
)

// scripted is a machine that has one output to give.
type scripted struct {
	machine
	out member.Output
}

func (s scripted) Drain() member.Output { return s.out }

// joined returns a conference whose loop is not running.
func joined(t *testing.T) *Conference {
	t.Helper()
	name, bundle, err := library.Pack("open", nil)
	if err != nil {
		t.Fatal(err)
	}
	s := session.New("Board", "aaaaaaaaaaaaaaaaaaaaaaaa", testenv.Group(t))
	s.Local, s.Policy = true, session.NewPolicy(name, bundle)
	h := home.Home(t.TempDir())
	c, err := Join(Options{Session: s, Home: h, Name: "alice", Audio: &Audio{Mic: true}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.close)
	return c
}

func TestOutputIsObeyed(t *testing.T) {
	c := joined(t)
	s, h := c.options.Session, c.options.Home
	const ahead = 4_000_000_000 // of the clock
	c.main.machine = scripted{out: member.Output{Keep: &member.Kept{Title: "Renamed"}, Epoch: ahead, MicOff: true}}
	c.drain(c.main)
	c.drain(&seat{machine: scripted{out: member.Output{Keep: &member.Kept{Title: "Aside"}}}})

	if e, _ := c.keeper.store.Get(s.ID); e.Title != "Renamed" {
		t.Errorf("kept %+v", e)
	}
	if epoch, err := h.Epoch("alice"); epoch <= ahead {
		t.Errorf("the next epoch is %d, %v", epoch, err)
	}
	if c.tool.audio.Mic {
		t.Error("the microphone is still on")
	}
}
