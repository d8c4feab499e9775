package agreement

import (
	"bytes"
	"slices"
	"testing"
	"time"
)

func statuses(m *testMember, of ID) (seen []Status) {
	for _, p := range eventsOf[Presence](m) {
		if p.Member.ID == of {
			seen = append(seen, p.Status)
		}
	}
	return seen
}

func TestLeavingDiffersFromDying(t *testing.T) {
	n := newNetwork(t, 4)
	leaver, dead, witness := n.members[1], n.members[2], n.members[3]
	leaver.Leave(n.now)
	n.kill(leaver)
	n.kill(dead)
	n.run(8 * time.Second)
	if got := statuses(witness, leaver.ID()); !slices.Equal(got, []Status{Joined, Left}) {
		t.Errorf("the leaver was %v", got)
	}
	if got := statuses(witness, dead.ID()); !slices.Equal(got, []Status{Joined, Lost}) {
		t.Errorf("the dead member was %v", got)
	}
	if got := len(witness.Roster()); got != 2 {
		t.Errorf("the roster has %d members, want 2", got)
	}
}

func TestReplayedAlivesDoNotKeepTheDeadPresent(t *testing.T) {
	n := newNetwork(t, 3)
	chair, witness, replayer := n.members[0], n.members[1], n.members[2]
	n.run(10 * time.Second)
	n.kill(chair)
	for _, old := range slices.Clone(n.sent) {
		replayer.multicast(old)
		n.run(50 * ms)
	}
	if got := statuses(witness, chair.ID()); !slices.Equal(got, []Status{Joined, Lost}) {
		t.Errorf("the chair was %v", got)
	}
}

func TestQueueIsInOrderOfAsking(t *testing.T) {
	n := newNetwork(t, 5)
	raise := func(i int, v Value) {
		if err := n.members[i].SetPersonal(n.now, "hand", v); err != nil {
			t.Fatal(err)
		}
		n.run(2 * delay)
	}
	for _, i := range []int{3, 1, 4, 2} {
		raise(i, Bool(true))
	}
	raise(3, String("a new value keeps its place"))
	raise(1, Value{})
	raise(1, Bool(true))
	n.join()
	n.run(time.Second)
	want := []ID{testID(3), testID(4), testID(2), testID(1)}
	for _, m := range n.members {
		if got := m.View().Queue("hand"); !slices.Equal(got, want) {
			t.Errorf("%s has the queue %v, want %v", m.me.Name, got, want)
		}
	}
}

func TestTextToOneMemberIsSealedAndAcknowledged(t *testing.T) {
	n := newNetwork(t, 3)
	n.loss = 0.3
	from, to, other := n.members[0], n.members[1], n.members[2]
	body := bytes.Repeat([]byte("secret "), 500)
	id, err := from.Tell(n.now, to.ID(), "chat", body)
	if err != nil {
		t.Fatal(err)
	}
	n.run(5 * time.Second)
	if got := eventsOf[Text](to); len(got) != 1 || !bytes.Equal(got[0].Body, body) || !got[0].Direct || got[0].From != from.ID() {
		t.Errorf("received %d texts, want the one that was sent", len(got))
	}
	if got := eventsOf[Delivery](from); !slices.Equal(got, []Delivery{{id, to.ID(), true}}) {
		t.Errorf("deliveries: %v", got)
	}
	if len(eventsOf[Text](other)) > 0 || bytes.Contains(bytes.Join(n.sent, nil), []byte("secret")) {
		t.Error("the text could be read by others")
	}

	n.kill(to)
	id, _ = from.Tell(n.now, to.ID(), "chat", nil)
	n.run(15 * time.Second)
	if got := eventsOf[Delivery](from)[1]; got != (Delivery{id, to.ID(), false}) {
		t.Errorf("a text to the dead was %v", got)
	}
}

func TestTextToEveryoneArrivesOnce(t *testing.T) {
	n := newNetwork(t, 6)
	n.loss = 0.2
	if _, err := n.members[0].Tell(n.now, "", "chat", []byte("hello")); err != nil {
		t.Fatal(err)
	}
	n.run(3 * time.Second)
	for _, m := range n.members[1:] {
		if got := eventsOf[Text](m); len(got) != 1 || string(got[0].Body) != "hello" {
			t.Errorf("%s received %v", m.me.Name, got)
		}
	}
}

func TestLongListDoesNotSlowFindingTheChairGone(t *testing.T) {
	n := newNetwork(t, 10)
	var order []Value
	for _, m := range n.members {
		order = append(order, m.value())
	}
	chair, witness := n.members[0], n.members[9]
	chair.start("set", Vars{"order": List(order...)})
	n.run(time.Second)
	n.kill(chair)
	n.run(2700 * ms)
	if witness.View().Present(chair.ID()) {
		t.Error("the chair is still present")
	}
}
