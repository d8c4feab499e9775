package member

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/policy"
)

const (
	// rejoinTime is how long after an outage the policy still starts no polls,
	// so that the others and their record can be heard first.
	rejoinTime = time.Second
	// missedTime is how long after it those who were lost have to be heard again.
	missedTime = 3 * time.Second
	// maxMissed bounds those of whom the policy is then told a second time.
	maxMissed = 64
	// maxDissenters is how many a warning names.
	maxDissenters = 3
)

// contact is how this member stands with the rest. While it is cut off, what it
// finds of the others says nothing about them, so its policy may start no polls.
type contact struct {
	cutOff    bool
	resumeAt  time.Duration // when the policy may again
	heldBack  bool          // it has tried
	missed    []ID          // those lost meanwhile
	missedAt  time.Duration
	displaced bool // its key is in use elsewhere
}

func (c *contact) holdsBack() bool { return c.cutOff || c.resumeAt != Never }

func (m *Member) followContact() {
	c := &m.contact
	if is := m.engine.CutOff(); is && !c.cutOff {
		c.cutOff, c.resumeAt, c.missedAt = true, Never, Never
		m.Report(health.Raised(cutOff, "Nobody else is heard: your connection may be down.", "Until someone is, ct decides nothing by itself."))
	} else if !is && c.cutOff {
		c.cutOff, c.resumeAt, c.missedAt = false, m.now+rejoinTime, m.now+missedTime
		m.Report(health.Cleared(cutOff, "You are in touch with the others again"))
	}
	if m.now >= c.resumeAt {
		if c.resumeAt = Never; c.heldBack {
			m.hook(policy.Change, "")
		}
	}
	if m.now >= c.missedAt {
		for _, id := range c.missed {
			if c.heldBack && m.roster.peers[id] == nil {
				m.hook(policy.Lost, id)
			}
		}
		c.missed, c.missedAt, c.heldBack = nil, Never, false
	}
}

func (c *contact) noteLost(id ID) {
	if c.cutOff && len(c.missed) < maxMissed && !slices.Contains(c.missed, id) {
		c.missed = append(c.missed, id)
	}
}

func (m *Member) onDisplaced(e agreement.Displaced) {
	m.floor.due, m.out.Epoch = m.now, e.Epoch
	if m.contact.displaced = e.Epoch == 0; m.contact.displaced {
		m.Report(health.Raised(keyInUse, "Your key is in use on another machine, so nobody hears this one.", "Quit ct there, and this one carries on by itself."))
	} else {
		m.Report(health.Cleared(keyInUse, "Your key is no longer in use elsewhere, so you are heard again"))
	}
}

func (m *Member) onDisagreement(e agreement.Disagreement) {
	if len(e.With) == 0 {
		m.Report(health.Cleared(disagreement, "The disagreement on the state of the conference is over"))
		return
	}
	var names []string
	for _, id := range e.With[:min(len(e.With), maxDissenters)] {
		names = append(names, m.roster.name(id))
	}
	if more := len(e.With) - len(names); more > 0 {
		names = append(names, fmt.Sprint(more, " more"))
	}
	m.Report(health.Raised(disagreement,
		"You have disagreed with "+strings.Join(names, ", ")+" on the state of the conference for 10 s, so you may hear different speakers.",
		"If it lasts, the smaller side should leave and join again."))
}
