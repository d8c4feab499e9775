package sitting

import (
	"encoding/binary"
	"testing"
	"time"

	"github.com/ctconf/ct/agreement/internal/timing"
	"github.com/ctconf/ct/agreement/internal/wire"
)

const today, lastWeek = 2_000_000, 1_000_000

func door(seed byte, epoch uint32) *Door { return New(timing.NewClock(0, [32]byte{seed}), epoch) }

func genuine() bool { return true }

// welcomeFrom has host hear guest, and returns what it sends within a second.
func welcomeFrom(host, guest *Door) *wire.Welcome {
	host.Hear(guest.Own())
	host.clock.Advance(host.clock.Outside(host.clock.Now()) + time.Second)
	return host.Welcome(1)
}

func TestNewcomerJoinsWhoeverHasARecord(t *testing.T) {
	for _, members := range []int{1, 5} {
		host, guest := door(1, lastWeek), door(2, today)
		host.Rank(members)
		if host.Admits(guest.Own()) || guest.Admits(host.Own()) {
			t.Fatal("two sittings admit each other")
		}
		if m := welcomeFrom(host, guest); m == nil || !guest.HearWelcome(host.Own(), m, genuine) || !guest.Admits(host.Own()) {
			t.Errorf("a newcomer does not join %d members", members)
		}
	}
}

func TestRecordedWelcomeMovesNobody(t *testing.T) {
	host := door(1, today)
	host.Rank(5)
	recorded := welcomeFrom(host, door(2, today))
	if again := door(3, today); again.HearWelcome(host.Own(), recorded, genuine) || again.Admits(host.Own()) {
		t.Error("a welcome to another run was taken")
	}
}

func TestForgedWelcomeMovesNobody(t *testing.T) {
	host, guest := door(1, today), door(2, today)
	host.Rank(5)
	if guest.HearWelcome(host.Own(), welcomeFrom(host, guest), func() bool { return false }) {
		t.Error("it was taken")
	}
}

func TestMemberCannotBringBackLastWeek(t *testing.T) {
	old, running := door(1, lastWeek), door(2, today)
	old.Rank(5)
	running.Rank(5)
	lure := &wire.Welcome{Sittings: binary.BigEndian.AppendUint64(nil, running.Own())}
	if running.HearWelcome(old.Own(), lure, genuine) || running.Admits(old.Own()) || running.Recent(old.Own()) {
		t.Error("last week's sitting counts")
	}
}

func TestSittingThatWasLeftCountsOnlyBriefly(t *testing.T) {
	later, earlier := door(1, today+60), door(2, today)
	later.Rank(2)
	earlier.Rank(2)
	left := earlier.Own()
	earlier.HearWelcome(later.Own(), welcomeFrom(later, earlier), genuine)
	atOnce := earlier.Admits(left)
	if earlier.clock.Advance(formerTime); !atOnce || earlier.Admits(left) || !earlier.Recent(left) {
		t.Errorf("admitted at once: %v; later: %v; passed on: %v", atOnce, earlier.Admits(left), earlier.Recent(left))
	}
}

func TestRecordingIsWelcomedLessAndLess(t *testing.T) {
	host, sent := door(1, today), 0
	host.Rank(2)
	for now := time.Duration(0); now < time.Minute; now += ms {
		host.clock.Advance(now)
		if host.Hear(7); host.Welcome(2) != nil {
			sent++
		}
	}
	if sent < 30 || sent > 100 {
		t.Errorf("a minute of one recording drew %d welcomes", sent)
	}
}
