package conference

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ctconf/ct/internal/host/health"
	"github.com/ctconf/ct/internal/member"
)

func TestDroppedEventsAreAConditionUntilTheReaderCatchesUp(t *testing.T) {
	c := joined(t)
	for range eventBacklog + 2 {
		c.publish(member.Notify{})
	}
	c.takeReports()
	if got := c.member.Conditions(); len(got) != 1 || got[0].Name != eventsDropped {
		t.Errorf("with a stalled reader: %v", got)
	}
	for range eventBacklog {
		<-c.events
	}
	c.reviewDropped()
	c.takeReports()
	if told := (<-c.events).String(); !strings.HasPrefix(told, "2 events") || len(c.member.Conditions()) > 0 {
		t.Errorf("told %q, with %v", told, c.member.Conditions())
	}
}

func TestToolThatNeverSpeaksIsStuck(t *testing.T) {
	c := joined(t)
	c.tool.seat, c.tool.process = c.main, &process{started: time.Now().Add(-settleTime)}
	defer func() { c.tool.process = nil }()
	raised := func() bool {
		c.tool.review()
		c.takeReports()
		return slices.ContainsFunc(c.member.Conditions(), func(c health.Condition) bool { return c.Name == toolStuck })
	}
	if !raised() {
		t.Error("nothing is raised")
	}
	if c.receiveBus(c.main, hello); raised() {
		t.Error("its hello clears nothing")
	}
}
