package agreement

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/ctconf/ct/agreement/internal/wire"
)

func ids(keys ...int) Value {
	var list []Value
	for _, key := range keys {
		list = append(list, String(string(testID(key))))
	}
	return List(list...)
}

// closedNetwork is a sitting of some of seven admitted members. The first is the
// rightful chair.
func closedNetwork(t testing.TB, present int) *network {
	n := newNetwork(t, 0)
	n.session, n.rightful = Vars{VarAdmitted: ids(0, 1, 2, 3, 4, 5, 6)}, String(string(testID(0)))
	n.gather(present)
	return n
}

// adjourn ends a sitting, and returns what each member keeps.
func (n *network) adjourn() (kept map[ID][]byte) {
	kept = map[ID][]byte{}
	for _, m := range n.members {
		kept[m.ID()] = m.Charter()
	}
	n.members, n.flying, n.now = nil, nil, n.now+time.Hour
	return kept
}

// reconvene starts these members one after another.
func (n *network) reconvene(kept map[ID][]byte, keys ...int) {
	for _, key := range keys {
		config := n.config(key)
		config.Charter = kept[testID(key)]
		n.start(config)
		n.run(5 * time.Second)
	}
}

func TestOneWitnessOfARemovalOutweighsAllWhoMissedIt(t *testing.T) {
	for name, remove := range map[string]func(*network){
		"by the chair": func(n *network) { n.members[0].start("set", Vars{VarRemoved: ids(6)}) },
		"by most members": func(n *network) {
			n.members[2].answer, n.members[3].answer, n.members[4].answer = Yes, Yes, Yes
			n.members[1].start("unanimous", Vars{VarRemoved: ids(6)})
		},
	} {
		t.Run(name, func(t *testing.T) {
			n := closedNetwork(t, 5)
			if name != "by the chair" {
				n.members[0].answer = Abstain
			}
			remove(n)
			n.run(time.Second)
			kept := n.adjourn()
			n.reconvene(map[ID][]byte{testID(4): kept[testID(4)]}, 6, 5, 3, 2, 1, 4)
			n.wantAll(VarRemoved, ids(6))
		})
	}
}

func TestWhatOneMemberDecidedAloneBindsNoMeeting(t *testing.T) {
	n := closedNetwork(t, 0)
	n.reconvene(nil, 3)
	n.members[0].start("majority", Vars{VarRemoved: ids(0, 1)})
	n.wantAll(VarRemoved, ids(0, 1))
	n.reconvene(n.adjourn(), 1, 2, 3)
	n.wantAll(VarRemoved, Value{})
}

func TestChairsBranchStandsAgainstTheLargerSide(t *testing.T) {
	n := closedNetwork(t, 4)
	chair := n.members[0]
	chair.side = 1
	chair.start("set", Vars{VarRemoved: ids(1)})
	n.members[1].start("set", Vars{VarPolicy: n.offer(1, "other")})
	n.run(10 * time.Second)
	chair.side = 0
	n.run(3 * time.Second)
	n.wantAll(VarRemoved, ids(1))
	if changes := eventsOf[Changed](n.members[2]); len(changes[len(changes)-1].Overruled) != 1 {
		t.Errorf("the last change is %+v, want one that overrules the policy", changes[len(changes)-1])
	}
}

func (n *network) offer(member int, source string) Value {
	hash, err := n.members[member].Offer([]byte(source))
	if err != nil {
		n.t.Fatal(err)
	}
	return String(hash.String())
}

func TestOnlyStandingVariablesOutliveASitting(t *testing.T) {
	n := closedNetwork(t, 2)
	for i := range 2 * maxPolicies {
		n.members[0].start("set", Vars{VarPolicy: n.offer(0, fmt.Sprint("policy", i)), "speaker": String("x")})
		n.run(time.Second)
	}
	policy := n.members[0].View().Var(VarPolicy)
	n.reconvene(n.adjourn(), 1, 2)
	// One who was invited has neither the first policy nor the first list.
	invited := n.config(3)
	invited.Source, invited.Vars = nil, Vars{VarAdmitted: ids(0)}
	n.start(invited)
	n.run(3 * time.Second)
	n.wantAll(VarPolicy, policy)
	n.wantAll("speaker", String(""))
}

func TestEarlierSittingIsNotReplayed(t *testing.T) {
	n := newNetwork(t, 0)
	for range 3 {
		n.join()
	}
	n.run(2 * time.Second)
	n.members[2].start("set", Vars{"ended": Bool(true)})
	n.members[2].Tell(n.now, "", "chat", []byte("pay"))
	n.run(time.Second)
	tape := n.sent
	n.reconvene(n.adjourn(), 0, 1)
	for _, old := range tape {
		n.members[0].multicast(old)
		// A member may pass it on, too.
		n.members[0].send(&wire.Recap{Messages: [][]byte{old}})
		n.run(10 * ms)
	}
	n.wantAll("ended", Value{})
	if listener := n.members[1]; len(eventsOf[Text](listener)) > 0 || len(listener.Roster()) != 2 {
		t.Errorf("the replay gave the texts %v and the roster %v", eventsOf[Text](listener), listener.Roster())
	}
}

func TestKeyOpenedTwice(t *testing.T) {
	n := newNetwork(t, 2)
	witness, desktop := n.members[0], n.members[1]
	laptop := n.start(n.config(1))
	n.run(10 * time.Second)
	desktop.wantResults(desktop.start("add", nil), NotAllowed)
	laptop.Leave(n.now)
	n.kill(laptop)
	n.run(time.Second)
	if got, want := eventsOf[Displaced](desktop), []Displaced{{}, {laptop.config.Epoch + 1}}; !slices.Equal(got, want) || len(witness.Roster()) != 2 {
		t.Errorf("the first run was told %v, want %v; the roster is %v", got, want, witness.Roster())
	}
}

func TestLastingDisagreementIsReported(t *testing.T) {
	n := newNetwork(t, 3)
	stubborn := n.members[2]
	stubborn.record.charter.standing[VarRemoved] = ids(0, 1)
	stubborn.record.removed = idSet(ids(0, 1)) // so it takes nothing from them
	n.members[0].start("add", nil)
	n.run(dissentTime - time.Second)
	early := len(eventsOf[Disagreement](n.members[0]))
	n.run(3 * time.Second)
	n.kill(stubborn)
	n.run(8 * time.Second)
	if got := fmt.Sprint(eventsOf[Disagreement](n.members[0])); early > 0 || got != fmt.Sprintf("[{[%s]} {[]}]", stubborn.ID()) {
		t.Errorf("%d came early, and in all %s", early, got)
	}
}

// sampleCharter has a removal, a change of policy by a vote, and an admission.
func sampleCharter(t testing.TB) (*network, []byte) {
	n := closedNetwork(t, 3)
	n.members[0].answer, n.members[2].answer = Yes, Yes
	n.members[0].start("set", Vars{VarRemoved: ids(6)})
	n.run(time.Second)
	n.members[1].start("majority", Vars{VarPolicy: n.offer(1, "other")})
	n.run(time.Second)
	n.start(n.config(9))
	n.run(2 * time.Second)
	n.members[3].start("knock", nil)
	n.run(time.Second)
	return n, n.adjourn()[testID(1)]
}

// The sample is version 1 of the charter. It must open in every release.
func TestKeptCharterOpens(t *testing.T) {
	n, fresh := sampleCharter(t)
	kept, err := os.ReadFile("testdata/charter-1")
	if err != nil {
		t.Fatal(err)
	}
	for _, charter := range [][]byte{fresh, kept} {
		n.reconvene(map[ID][]byte{testID(1): charter}, 1)
		n.wantAll(VarAdmitted, ids(0, 1, 2, 3, 4, 5, 6, 9))
		n.wantAll(VarRemoved, ids(6))
		n.wantAll(VarPolicy, String(HashOf([]byte("other")).String()))
		n.adjourn()
	}
	config := n.config(1)
	config.Charter, config.Session = kept, []byte("another")
	if _, err := New(0, config); err != ErrCharter {
		t.Errorf("another session's charter gives %v", err)
	}
}

// FuzzCharter changes a charter. It must be refused, or hold only what was decided.
func FuzzCharter(f *testing.F) {
	n, sample := sampleCharter(f)
	f.Add(sample)
	config := n.config(1)
	config.Charter = sample
	genuine, _ := New(0, config)
	f.Fuzz(func(t *testing.T, charter []byte) {
		config.Charter = charter
		if e, err := New(0, config); err == nil && genuine.charter().find(e.charter().id) == nil {
			t.Errorf("a charter that nobody made gives %v", e.charter().standing)
		}
	})
}

// Whatever the tree of charters, all members must choose alike.
func TestChoiceOfCharterDoesNotDependOnOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		members := []ID{testID(0), testID(1), testID(2), testID(3), testID(4)}
		links := []*link{{standing: Vars{VarAdmitted: ids(0, 1, 2, 3, 4), VarRightfulChair: String(string(members[0]))}}}
		for i := range rapid.IntRange(1, 8).Draw(t, "links") {
			parent := rapid.SampledFrom(links).Draw(t, "parent")
			l := &link{parent: parent, id: Hash{byte(i + 1)}, depth: parent.depth + 1, standing: maps.Clone(parent.standing), legal: true}
			l.backers = rapid.SliceOfNDistinct(rapid.SampledFrom(members), 1, 5, rapid.ID).Draw(t, "backers")
			if rapid.Bool().Draw(t, "removes") {
				l.standing[VarRemoved] = List(append(parent.standing[VarRemoved].List(), String(string(members[1+i%4])))...)
			}
			links = append(links, l)
		}
		held := map[ID]*link{}
		var heads []*link
		for _, id := range members {
			held[id] = rapid.SampledFrom(links).Draw(t, "held")
			heads = append(heads, held[id])
		}
		chosen := chooseCharter(heads, held)
		if again := chooseCharter(rapid.Permutation(heads).Draw(t, "order"), held); again != chosen {
			t.Fatalf("link %d was chosen, and then link %d", chosen.id[0], again.id[0])
		}
		if !slices.ContainsFunc(heads, func(head *link) bool { return head.find(chosen.id) != nil }) {
			t.Fatalf("link %d was chosen, which nobody has", chosen.id[0])
		}
	})
}
