package member

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/ctconf/ct/confbus"
	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/internal/session"
)

func TestToolFaults(t *testing.T) {
	l := NewListener(&session.Session{})
	l.Report(health.Raised("own", "Mine.", ""))
	l.Drain()
	for i, step := range []struct {
		at               time.Duration
		line, told, held string
	}{
		{0, "fault disk a Full. Tidy.", "[Full. Tidy.]", "[Mine. Full. Tidy.]"},
		{0, "fault own  Mine.", "[]", "[Mine. Full. Tidy.]"},
		{0, "mended own  Fine.", "[]", "[Mine. Full. Tidy.]"},
		{0, "fault Bad\"name a Full.", "[]", "[Mine. Full. Tidy.]"},
		{0, "fault short", "[]", "[Mine. Full. Tidy.]"},
		{0, "hello", "[]", "[Mine.]"},
		{0, "fault disk a Full. Tidy.", "[]", "[Mine. Full. Tidy.]"},
		{0, "hello", "[]", "[Mine.]"},
		{time.Minute, "fault disk a Full\xff", "[Full\uFFFD]", "[Mine. Full\uFFFD]"},
		{time.Minute, "mended disk a Room.", "[Room.]", "[Mine.]"},
	} {
		words := strings.Split(step.line, " ")
		l.ReceiveBus(step.at, confbus.Message{Verb: words[0], Args: words[1:]})
		equal(t, fmt.Sprint("the events at step ", i), fmt.Sprint(l.Drain().Events), step.told)
		equal(t, fmt.Sprint("the conditions at step ", i), fmt.Sprint(l.Conditions()), step.held)
	}
}

func TestToolsCannotCrowdOutTheMember(t *testing.T) {
	alice, _, _ := newLAN(t, "open", session.Open).trio()
	for i := range 100 {
		alice.tool(fmt.Sprint("fault noise ", i, " Noise."))
	}
	alice.Report(health.Raised("own", "Mine.", ""))
	equal(t, "the number held", len(alice.Conditions()), 33)
	equal(t, "the warning", alice.snapshot().Warning, "Mine.")
}

func TestPressureHoldsUntilAQuietSpell(t *testing.T) {
	l := newLAN(t, "open", session.Open)
	alice, _, _ := l.trio()
	for range 3 {
		alice.Pressure(l.now, "video")
		l.run(reliefTime / 2)
		equal(t, "the conditions under pressure", len(alice.Conditions()), 1)
	}
	l.run(reliefTime)
	equal(t, "the conditions afterwards", len(alice.Conditions()), 0)
	equal(t, "the warnings", len(all[Warning](alice)), 1)
}

func TestFocusGoesWithTheFloor(t *testing.T) {
	l := newLAN(t, "chaired", session.Open)
	alice, bob, carol := l.trio()
	focused := func(n *node) (names string) {
		for _, p := range n.snapshot().Members {
			if p.Focus {
				names += p.Name
			}
		}
		return names
	}
	alice.grant(bob)
	bob.tool("level " + string(bob.id) + " 50")
	equal(t, "the focus while bob speaks", focused(bob), "bob")
	alice.grant(carol)
	bob.tool("focus " + string(bob.id))
	equal(t, "the focus once he has lost the floor", focused(bob), "")
}
