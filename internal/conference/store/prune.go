package store

// MaxOpen is how many open sessions with no removal are kept for a name: some
// months of a daily ct start.
const MaxOpen = 100

// Prune forgets the oldest open sessions beyond [MaxOpen]. It never touches
// one that is private, has a removal, is damaged or is running.
func (st Store) Prune() {
	if ids, _ := idsIn(st.Home.KeptFolder(st.Name)); len(ids) <= MaxOpen {
		return
	}
	entries, _ := st.List()
	open := 0
	for _, e := range entries {
		if r := e.Record; r != nil && !r.Session.Private() && len(r.Kept.Removed) == 0 {
			if open++; open > MaxOpen {
				st.Forget(e.ID) // one that stays is tried again at the next join
			}
		}
	}
}
