package conference

import (
	"strings"
	"testing"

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
