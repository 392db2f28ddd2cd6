import { given } from "parley";

export async function get_config() {
  const router = given();
  router.sendLine("show run");
  return { config: (await router.expect("edge#")).before };
}
