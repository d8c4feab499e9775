package sim

import (
	"fmt"
	"slices"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/member"
)

// unbidden are the polls that a member may start with no command in hand, and
// not by a hook or a timer: ct's own, and those that follow a user's that failed.
var unbidden = []string{"Change Keys", "Ask to Join", labelRemove, "Take Floor", labelRequest}

func (a *audit) isCutOff() bool { return a.cutAt > a.heardAt }

// checkCutOff sees a poll as it is first signed.
func (c *checker) checkCutOff(n *Node, poll agreement.Poll) {
	if n.audit.isCutOff() && !n.acting && n.cheater == nil && !slices.Contains(unbidden, poll.Label) {
		c.sim.failf("cut off: %s starts %q by itself, though it hears nobody", n.Name, poll.Label)
	}
}

// sittingWord begins a text that says in which sitting it was written.
const sittingWord = "sitting "

// checkFresh sees something that has reached a member, and the sitting it is from.
func (c *checker) checkFresh(n *Node, what string, sitting int) {
	if sitting < c.sim.sitting {
		c.sim.failf("fresh: %s takes %s of an earlier sitting for new", n.Name, what)
	}
}

// shown sees what a member shows its user.
func (c *checker) shown(n *Node, event member.Event) {
	switch e := event.(type) {
	case member.Text:
		var sitting int
		if _, err := fmt.Sscanf(e.Text, sittingWord+"%d", &sitting); err == nil {
			c.checkFresh(n, "a text", sitting)
		}
	case member.Result:
		if item, _ := c.policy(n, n.View()).Item(e.Label); item.Action && e.Passed {
			c.sim.Covered.add("poll: " + e.Label)
		}
	case member.Closed:
		c.minute(n, e)
	}
}
