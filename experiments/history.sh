#!/bin/sh
# Runs asv over recent commits, keeps the results in results/asv and builds the site in .asv/html.
#
#   sh experiments/history.sh [COUNT]
#
# COUNT (default 5) is how many commits to measure, of those that changed the library or a plugin.
# Commits that already have results are skipped. ASV names the asv program. MACHINE names this
# computer in the results; give each computer its own, since their timings differ.
set -eu
cd "$(dirname "$0")/.."

count=${1:-5}
asv=${ASV:-.venv/bin/asv}
machine=${MACHINE:-$(uname -s)-$(uname -m)-$(getconf _NPROCESSORS_ONLN)-cores}

mkdir -p .asv
git log --first-parent --format=%H -n "$count" HEAD -- algorithms pyproject.toml \
    harness/core harness/objectives harness/frameworks 'harness/stream*' >.asv/commits.txt

# The first call describes this computer under its host name. The second copies that to ours.
"$asv" machine --yes >/dev/null 2>&1
"$asv" machine --yes --machine "$machine"

# A commit on which a benchmark fails still belongs in the site.
status=0
"$asv" run --machine "$machine" --skip-existing-commits --show-stderr HASHFILE:.asv/commits.txt ||
    status=$?
"$asv" publish
echo "To view the site: $asv preview"
exit "$status"
