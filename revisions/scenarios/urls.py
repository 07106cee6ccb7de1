from django.urls import path

from .views import comparison, scenarios, trying

urlpatterns = [
    path("scenarios/", scenarios.scenarios, name="scenarios"),
    path("scenarios/add/", scenarios.add_scenario, name="add_scenario"),
    path("scenarios/<int:pk>/", scenarios.scenario_page, name="scenario"),
    path("scenarios/<int:pk>/try/<slug:table>/", trying.try_change, name="try_change"),
    path("scenarios/<int:pk>/adopt/", scenarios.adopt_scenario, name="adopt_scenario"),
    path("scenarios/<int:pk>/input/", trying.try_input, name="try_input"),
    path("scenarios/<int:pk>/rename/", scenarios.rename_scenario, name="rename_scenario"),
    path("scenarios/<int:pk>/delete/", scenarios.delete_scenario, name="delete_scenario"),
    path("compare/", comparison.compare, name="compare"),
]
