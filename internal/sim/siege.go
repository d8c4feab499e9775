package sim

import (
	"time"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/member"
)

// maxDialogs is how many questions one cheat may put to an honest user: the
// engine's burst, and what its rate adds while the cheat lasts.
const maxDialogs = 12

// siegeTime outlasts every cheat, and the checking of what it sent.
const siegeTime = 7 * time.Second

// Siege sets a cheater on a chaired conference over a lossy network. Beyond the
// usual checks, the honest members' record must not change, their users must not
// be buried in dialogs, and they must be able to carry on. The config's policy
// must be chaired; its creator and link are chosen here.
func Siege(config Config, cheat string) *Sim {
	config.Creator, config.Link = Name(0), Link{Delay: 20 * ms}
	s := New(config)
	honest := s.Gather(2 + s.random.IntN(5))
	c := s.joinCheater(honest[1].Name)
	s.Run(2 * time.Second)

	// An honest past gives the cheater something to replay.
	for _, n := range s.nodes {
		n.AnswerAll("yes")
	}
	s.handTo(c.node)
	s.pass(honest[0], labelLowAudio)
	s.pass(honest[1], labelLowAudio)
	s.handTo(honest[1])
	for _, n := range honest {
		n.AnswerAll("no")
		n.audit.queries = 0
	}
	held := honest[0].record
	s.Link.Loss, s.Link.Jitter = pick(s, []float64{0, 0.1, 0.2}), pick(s, []time.Duration{0, 10 * ms})
	s.logf("the cheater tries %s, at %.0f%% loss", cheat, 100*s.Link.Loss)
	s.Covered.add("cheat: " + cheat)
	cheats[cheat](c)
	s.Until(siegeTime, func() bool {
		for _, n := range honest {
			switch {
			case n.record != held:
				s.failf("enforced: %s changed %s's record", cheat, n.Name)
			case n.Hears(c.node) || !n.Hears(honest[1]):
				s.failf("enforced: %s changed whom %s hears", cheat, n.Name)
			case n.audit.queries > maxDialogs:
				s.failf("enforced: %s put %d questions to %s", cheat, n.audit.queries, n.Name)
			}
		}
		return false
	})
	for _, n := range s.nodes {
		n.AnswerAll("yes")
	}
	s.handTo(honest[0])
	s.pass(honest[1], labelLowAudio)
	s.Settle(settleTime)
	return s
}

func (s *Sim) handTo(n *Node) {
	s.pass(n, labelRequest)
	if got := n.View().Var("speaker"); s.err == nil && got != agreement.String(string(n.ID)) {
		s.failf("%s asked for the floor, and the speaker is %s", n.Name, got)
	}
}

// pass starts a poll that everyone agrees to, and waits until all hold it.
func (s *Sim) pass(n *Node, label string) {
	const patience = 10 * time.Second
	before := n.record
	if err := n.Do(member.Poll{Label: label}); err != nil {
		s.failf("%s cannot start %q: %v", n.Name, label, err)
	}
	if _, ok := s.Until(patience, func() bool { return n.record != before && s.Agreed() }); !ok {
		s.failf("%q by %s did not pass within %v", label, n.Name, patience)
	}
	s.Run(100 * ms)
}
