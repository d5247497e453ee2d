/** Tells whether this is a run on a CI system, nearly all of which set `CI`. Jenkins, TeamCity and Azure set their own. */

export function isCI(): boolean {
  const { CI, JENKINS_URL, TEAMCITY_VERSION, TF_BUILD } = process.env
  return CI === undefined ? Boolean(JENKINS_URL || TEAMCITY_VERSION || TF_BUILD) : !['', '0', 'false'].includes(CI)
}
