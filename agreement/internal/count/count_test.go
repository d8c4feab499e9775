package count

import (
	"fmt"
	"testing"

	"pgregory.net/rapid"

	"github.com/ctconf/ct/agreement/internal/wire"
)

func everyone(string) bool { return true }

func TestLatestAnswerCountsInAnyOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		votes := []Vote{{Sequence: 1}, {Answer: Yes, Sequence: 2}, {Answer: No, Sequence: 3}, {Answer: Abstain, Sequence: 4}}
		var b Box[string]
		for _, v := range rapid.Permutation(votes).Draw(t, "order") {
			b.Put("ann", v)
		}
		if got := b.Tally(everyone); got != (Tally{Abstain: 1}) {
			t.Fatalf("the tally is %+v", got)
		}
	})
}

func TestEvidenceIsTheAnswersThatCount(t *testing.T) {
	var b Box[string]
	for voter, answer := range map[string]Answer{"di": Yes, "ann": No, "ben": NoReply, "guest": Yes} {
		b.Put(voter, Vote{Answer: answer, Raw: []byte(voter)})
	}
	counts := func(voter string) bool { return voter != "guest" }
	if got := fmt.Sprintf("%s %+v", b.Evidence(counts), b.Tally(counts)); got != "[ann di] {Yes:1 No:1 Abstain:0 NoReply:0}" {
		t.Error(got)
	}
}

func TestWithAddsOnlyWhatWasHeardInTime(t *testing.T) {
	var given, heard Box[string]
	given.Put("ann", Vote{Answer: Yes, Sequence: 1})
	heard.Put("ann", Vote{Answer: No, Sequence: 2, At: 5})
	heard.Put("ben", Vote{Answer: No, Sequence: 1, At: 5})
	heard.Put("cy", Vote{Answer: No, Sequence: 1, At: 20})
	if both, alone := given.With(&heard, 10).Tally(everyone), given.Tally(everyone); both != (Tally{No: 2}) || alone != (Tally{Yes: 1}) {
		t.Errorf("together %+v, alone %+v", both, alone)
	}
}

func TestOnlyThoseWithoutAReceiptAnswerAgain(t *testing.T) {
	const voters, salt = 500, 7
	var b Box[string]
	for i := range voters {
		b.Put(fmt.Sprint(i), Vote{Answer: Yes})
	}
	receipts := b.Receipts(salt)
	asked := map[Answer]int{}
	for slice := range receipts {
		for i := range voters {
			for _, answer := range []Answer{Yes, No} {
				if Lacks(&wire.Remind{Salt: salt, Slice: slice, Slices: len(receipts), Receipts: receipts[slice]}, fmt.Sprint(i), answer) {
					asked[answer]++
				}
			}
		}
	}
	// A few changed answers match another's receipt by chance.
	if asked[Yes] != 0 || asked[No] > voters || asked[No] < voters-10 {
		t.Errorf("asked again: %v", asked)
	}
}

func TestRules(t *testing.T) {
	for i, c := range []struct {
		rule              Rule
		tally             Tally
		carried, foregone bool
	}{
		{Majority, Tally{Yes: 3, NoReply: 2}, true, true},
		{Majority, Tally{Yes: 2, NoReply: 2}, false, false},
		{Majority, Tally{Yes: 1, No: 1, Abstain: 1, NoReply: 1}, false, true},
		{Unanimous, Tally{Yes: 1, Abstain: 1}, true, true},
		{Unanimous, Tally{Yes: 3, NoReply: 1}, false, false},
		{Unanimous, Tally{No: 1, NoReply: 5}, false, true},
		{All, Tally{Yes: 1, Abstain: 1, NoReply: 1}, false, true},
		{All, Tally{Yes: 2}, true, true},
	} {
		carried, _ := c.rule(c.tally)
		if foregone, _ := c.rule.Foregone(c.tally); carried != c.carried || foregone != c.foregone {
			t.Errorf("case %d, %+v: carried %v, foregone %v", i, c.tally, carried, foregone)
		}
	}
}
